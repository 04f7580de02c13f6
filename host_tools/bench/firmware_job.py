"""Measures the whole firmware, loaded from the .mpy files in the folder that `sys.argv[1]` names."""

import gc
import json
import os
import sys

from host_tools.bench.cycle import Cycle
from host_tools.bench.stopwatch import bytes_for, seconds_for
from host_tools.bench.taped_board import TapedBoard

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_SETTLE_S = 80  # the estimator's slower rounds and the first saves have all run by then
_CYCLES, _TRIES = 140, 5
_gc: "Any" = gc


def _held_bytes() -> "Iterator[int]":
    """WebAssembly collects only once control has gone back to JavaScript."""
    gc.collect()
    yield 0
    yield _gc.mem_alloc() if hasattr(gc, "mem_alloc") else 0


def chunks() -> "Iterator[object]":
    os.chdir(sys.argv[1])
    sys.path.insert(0, sys.argv[1])
    with open("job.json", "rb") as file:
        job = json.load(file)
    board, is_locked = TapedBoard(job["board"], job["tape"], job["zero_v"]), job["lock_heap"]
    del job
    result: dict[str, Any] = {}
    for before in _held_bytes():
        yield before
    real_asyncio = __import__("asyncio")  # counted, although `Tasks` does its work here
    bms = board.boot()
    for _ in range(_SETTLE_S):
        board.run(1)
        yield real_asyncio
    for after in _held_bytes():
        yield after
    result["heap_bytes"] = after - before or None

    cycle = Cycle(bms, board.pause_ms)
    cycle.run(14)
    times_s = []
    for _ in range(_TRIES):
        times_s.append(seconds_for(lambda: cycle.run(_CYCLES)))
        yield None
    result["cycle_us"] = 1e6 * min(times_s) / _CYCLES
    allocated = bytes_for(lambda: cycle.run(_CYCLES))
    result["cycle_bytes"] = allocated and allocated / _CYCLES
    if is_locked and not allocated:  # WebAssembly hangs on a MemoryError
        micropython = __import__("micropython")
        micropython.heap_lock()
        try:
            cycle.run(_CYCLES)
        finally:
            micropython.heap_unlock()
    # The figures count only if the firmware was really at work.
    result["faults"] = [fault.label() for fault in bms.guard.faults if fault.state]
    result["is_working"] = bms.switches.closed == 3 and bms.pack() is not None and bms.readings.is_trusted
    print(json.dumps(result))


if __name__ == "__main__" and sys.implementation.name != "micropython":
    list(chunks())

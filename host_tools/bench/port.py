"""Runs the benchmarks on a board, with the switches open, and then restarts it."""

import ast
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from host_tools.bench.filters import STEPS, TEXTBOOK
from host_tools.bench.run import bench_cell
from host_tools.board.link import BoardError, Link
from host_tools.board.update import stopped
from host_tools.linker.strip import strip
from host_tools.linker.syntax import to_source

_PATIENCE_S = 600
_CYCLES = 14
_FORGET_FIRMWARE = "import sys\nfor name in list(sys.modules):\n if 'firmware' in name:del sys.modules[name]"
_MEASURE_FIRMWARE = """
def measure(cycles):
    import gc, time
    from firmware.startup import running
    paused_us = [0]
    def pause_ms(wait_ms):
        start_us = time.ticks_us()
        time.sleep_ms(wait_ms)
        paused_us[0] += time.ticks_diff(time.ticks_us(), start_us)
    cycle = Cycle(running, pause_ms)
    cycle.run(2)
    paused_us[0] = 0
    cycle_us = (1e6 * seconds_for(lambda: cycle.run(cycles)) - paused_us[0]) / cycles
    allocated = bytes_for(lambda: cycle.run(cycles))
    return {'cycle_us': cycle_us, 'cycle_bytes': allocated and allocated / cycles}
"""
# The watchdog restarts a stopped board after two minutes, so each short part gives it more time.
_TIME_FILTER = """
def measure(name, cells, steps):
    import machine
    if name == TEXTBOOK and not numpy():
        return None
    trial, total_us = Trial(name, cell, cells), 0
    for _ in range(steps // 6):
        machine.WDT(timeout=120000)
        total_us += trial.microseconds(6)
    return {'name': name, 'cells': cells, 'us': total_us / (steps // 6), 'bytes': trial.bytes(1)}
"""


def measure_firmware(link: Link) -> dict[str, Any]:
    """The heap in use, then the cycle with the board's real monitors. It leaves the firmware stopped."""
    heap_bytes = link.evaluate("gc.mem_alloc()", "import gc\ngc.collect()")
    link.console("stop", "bench", patience_s=_PATIENCE_S)
    for source in (*map(_source, ("stopwatch", "cycle")), _MEASURE_FIRMWARE):
        link.run(source, _PATIENCE_S)
    return {"heap_bytes": heap_bytes, **link.evaluate(f"measure({_CYCLES})", patience_s=_PATIENCE_S)}


def time_filters(link: Link, names: Sequence[str], cells: Sequence[int]) -> Iterator[dict[str, Any]]:
    """What does not fit the board's heap is left out."""
    with stopped(link, "bench"):
        link.run(_FORGET_FIRMWARE)
        link.run(f"import json\ncell=json.loads({json.dumps(bench_cell())!r})")
        for source in (*map(_source, ("stopwatch", "textbook", "filters")), _TIME_FILTER):
            link.run(source, _PATIENCE_S)
        for count in cells:
            for name in names:
                steps = STEPS // 10 if name == TEXTBOOK else STEPS
                try:
                    row = link.evaluate(f"measure({name!r},{count},{steps})", "gc.collect()", _PATIENCE_S)
                except BoardError as error:
                    if "MemoryError" not in str(error):
                        raise
                else:
                    yield from filter(None, [row])


def _source(module: str) -> str:
    """The modules share the REPL's globals, so they need not import one another."""
    tree = ast.parse(Path(__file__).with_name(f"{module}.py").read_text(encoding="utf-8"))
    strip(tree)
    tree.body = [each for each in tree.body if not getattr(each, "module", "").startswith("host_tools")]
    return to_source(tree)

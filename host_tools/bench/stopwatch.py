"""Time and allocation, on CPython, the unix port, WebAssembly or the board."""

import gc
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_time: "Any" = time
_gc: "Any" = gc


def seconds_for(work: "Callable[[], object]") -> float:
    if not hasattr(time, "ticks_us"):
        start_s = time.perf_counter()
        work()
        return time.perf_counter() - start_s
    start_us = _time.ticks_us()
    work()
    return float(_time.ticks_diff(_time.ticks_us(), start_us) / 1e6)


def bytes_for(work: "Callable[[], object]") -> "int | None":
    """None on CPython, which frees as it goes, and where the heap is too small to hold it all."""
    if not hasattr(gc, "mem_alloc"):
        return None
    gc.collect()
    gc.disable()
    try:
        before = _gc.mem_alloc()
        work()
        return int(_gc.mem_alloc() - before)
    except MemoryError:
        return None
    finally:
        gc.enable()

"""Fits long work, and the collection of garbage, into the gaps between samples of the current."""

import asyncio
import gc
import time

from firmware.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from firmware.ticker import Ticker

_SLICE_MS = const(12)  # a collection, of up to 20 ms, and a slice fit in one gap


async def paced(work: "Iterator[None]", sampling: "Ticker") -> None:
    """Runs `work`, which yields wherever it can pause. Each slice starts just after a sample."""
    await _next_gap(sampling)
    started_ms = time.ticks_ms()
    for _ in work:
        if time.ticks_diff(time.ticks_ms(), started_ms) >= _SLICE_MS:
            await _next_gap(sampling)
            started_ms = time.ticks_ms()


async def _next_gap(sampling: "Ticker") -> None:
    await asyncio.sleep_ms(sampling.until_due_ms())
    await asyncio.sleep_ms(0)  # the sample is due at the same moment, and goes first
    gc.collect()

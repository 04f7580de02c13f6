"""MicroPython's own asyncio, on virtual time."""

import asyncio
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from host_tools.virtual.clock import Clock

# asyncio's C half stamps tasks that are ready at once with the real time. Keeping virtual time ahead
# of that sorts them first. On a 32-bit build, this limits one boot to four virtual days.
_LEAD_MS = 1 << 27


def virtual_asyncio(clock: "Clock") -> "Any":
    core: Any = asyncio.core  # type: ignore[attr-defined]
    ticks_add = time.ticks_add  # type: ignore[attr-defined]
    origin_ms = ticks_add(time.ticks_ms(), _LEAD_MS)  # type: ignore[attr-defined]
    boot_us = clock.now_us - clock.now_us % 1000
    core.new_event_loop()
    core.ticks = lambda: ticks_add(origin_ms, (clock.now_us - boot_us) // 1000)
    core._io_queue.wait_io_event = clock.idle
    return asyncio

"""A slave's current: the master's samples and its count of charge, on the master's time base."""

import time

from firmware.compat import const
from firmware.links.cluster import get, signed
from firmware.measurement.current import COUNTER_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from firmware.ticker import Ticker

_FRESH_MS = const(120)  # an older current does not belong with the voltages being converted
_IN_STEP_MS = const(20)
_LONGEST_GAP_MS = const(10000)  # the frame's count of charge wraps in 8388 A·s
_LATE_MS = const(500)


class RemoteMeter:
    """Has the attributes of a CurrentMeter that the scanner and the sampler read."""

    def __init__(self, cells: "Ticker") -> None:
        self._cells = cells
        self.current_ma = self.charge_mas = self.scatter = 0
        self.taken_ms: "Any" = time.ticks_ms()
        self.is_valid = self.master_says_valid = False
        self._heard_ms = self.taken_ms
        self._has_heard = False
        self._master_ms = self._master_mas = 0

    def take(self, frame: memoryview) -> None:
        now_ms = time.ticks_ms()
        master_mas, master_ms = get(frame, 3, 3), get(frame, 6, 2)
        master_dt_ms, dt_ms = master_ms - self._master_ms & 0xFFFF, time.ticks_diff(now_ms, self._heard_ms)
        if self._has_heard and not master_dt_ms:
            return
        # The two clocks agree on the gap unless the master has restarted, and its count with it.
        if self._has_heard and 0 <= dt_ms < _LONGEST_GAP_MS and abs(master_dt_ms - dt_ms) < 4 * _LATE_MS:
            self.charge_mas = self.charge_mas + signed(master_mas - self._master_mas, 3) & COUNTER_MASK
        # Frames are read late by a varying time, so the master's spacing is the better one.
        taken_ms = time.ticks_add(self.taken_ms, master_dt_ms)
        self.taken_ms = taken_ms if 0 <= time.ticks_diff(now_ms, taken_ms) < _LATE_MS else now_ms
        self.current_ma = signed(get(frame, 0, 3), 3)
        self._heard_ms, self._master_ms, self._master_mas, self._has_heard = (
            now_ms,
            master_ms,
            master_mas,
            True,
        )

    def sample(self) -> None:
        """Called as the cells convert. Draws the next conversions toward the master's samples."""
        now_ms = time.ticks_ms()
        age_ms = time.ticks_diff(now_ms, self._heard_ms)
        if not 0 <= age_ms < _LONGEST_GAP_MS:
            self._has_heard = False
        self.is_valid = self._has_heard and self.master_says_valid and age_ms < _FRESH_MS
        if not self._has_heard:
            self.taken_ms = now_ms
        elif self.is_valid and age_ms > _IN_STEP_MS:
            self._cells.hasten(_IN_STEP_MS // 2)

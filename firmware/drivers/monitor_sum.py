"""Compares each chip's own reading of its whole stack with the sum of its cells.

The cells are read before and after the stack, so a load step between conversions widens the band
that the stack must lie in, and does not fail the check. The band narrows again only slowly, because
an inverter's ripple can have its crest between two equal readings.
"""

from array import array

from firmware.compat import const
from firmware.drivers.monitor_adc import GOOD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.drivers.monitor import Monitor

# 1 % and 30 mV: the two readings' own errors are about a third of that, and ripple needs the rest.
_TOLERANCE_DIVISOR = const(100)
_TOLERANCE = const(300)


class SumOfCells:
    """The stack's code is in `slot`, and counts in `step` times 100 µV."""

    def __init__(self, monitor: "Monitor", slot: int, step: int) -> None:
        self._monitor, self._slot, self._step = monitor, slot, step
        self._before = array("i", [0] * monitor.bus.chips)
        self._stack = array("i", self._before)
        self._unrest = array("i", self._before)

    def keep_cells(self) -> int:
        for chip in range(len(self._stack)):
            self._before[chip] = self._sum(chip)
        return GOOD

    def keep_stack(self) -> int:
        for chip in range(len(self._stack)):
            self._stack[chip] = self._monitor.adc.code(chip, self._slot) * self._step
        return GOOD

    def judge(self) -> int:
        if self._monitor.open_tap >= 0:  # its neighbours read off scale, and it is reported already
            return GOOD
        for chip in range(len(self._stack)):
            before, stack, after = self._before[chip], self._stack[chip], self._sum(chip)
            self._unrest[chip] = max(abs(after - before), self._unrest[chip] * 7 // 8)
            margin = stack // _TOLERANCE_DIVISOR + _TOLERANCE + self._unrest[chip]
            if not min(before, after) - margin <= stack <= max(before, after) + margin:
                return chip
        return GOOD

    def _sum(self, chip: int) -> int:
        total = 0
        for index in self._monitor.cells.bank.indexes[chip]:
            total += self._monitor.adc.codes[index]
        return total

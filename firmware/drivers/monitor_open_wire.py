"""Finds an open sense wire from two readings of every cell: with its pins pulled up, then down.

A test current moves only a pin that has lost its wire. The datasheets look for a change in the cell
above the pin, but a load step between the readings makes one too. These rules ask for what no load
can do: halve a cell's voltage, or move two cells in opposite directions.
"""

from array import array

from firmware.compat import const
from firmware.drivers.monitor_adc import GOOD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.drivers.monitor import Monitor

NEAR_ZERO = const(500)  # in 100 µV, like every level here


class OpenWire:
    """`shift` is the datasheet's threshold. A chip's first cell reads under `floor` if C0 is open."""

    def __init__(self, monitor: "Monitor", shift: int, floor: int) -> None:
        self._monitor, self._shift, self._floor = monitor, shift, floor
        self._pulled_up = array("H", monitor.cell_codes)

    def keep_pulled_up(self) -> int:
        cell = 0
        for indexes in self._monitor.cells.bank.indexes:
            for index in indexes:
                self._pulled_up[cell] = self._monitor.adc.codes[index]
                cell += 1
        return GOOD

    def judge_pulled_down(self) -> int:
        self._monitor.open_tap = self._lowest_open_tap()
        return GOOD

    def _lowest_open_tap(self) -> int:
        monitor = self._monitor
        below = 0  # the tap under the cell in hand
        for indexes in monitor.cells.bank.indexes:
            lifted = -1  # a tap that seems to have followed the pull-up
            for index in indexes:
                up = (self._pulled_up[below] - monitor.ZERO_CODE) * monitor.CODE_STEP
                down = (monitor.adc.codes[index] - monitor.ZERO_CODE) * monitor.CODE_STEP
                if index == indexes[0] and up < self._floor:
                    return below
                if down < NEAR_ZERO or 2 * down < up:
                    return below + 1
                if 2 * up < down:
                    return below
                if lifted >= 0 and down - up > self._shift:
                    return lifted
                below += 1
                if up - down > self._shift // 2:
                    lifted = below
        return -1

"""A recorded log as the plant. It cannot react: the switches move, and the current goes on."""

from host_tools.virtual.plant import Plant

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from host_tools.virtual.clock import Clock


class Recorded(Plant):
    """A row is the time, the current, then each cell's voltage, then each cell's temperature."""

    def __init__(self, clock: "Clock", cells: int, rows: "Iterator[list[float]]", start_s: float) -> None:
        """The first row, whose time is 0, holds until `start_s`. A row without readings ends early."""
        super().__init__(cells)
        self._clock, self._rows, self._start_us = clock, rows, round(start_s * 1e6)
        self.row, self.has_voltages = -1, True
        self._next_row()

    def _next_row(self) -> None:
        for row in self._rows:  # a row holds over the interval before it
            cells = len(self.cell_v)
            self.current_a = row[1]
            self.row, self.has_voltages = self.row + 1, len(row) > 2
            if self.has_voltages:
                self.cell_v, self.temperature_c = row[2 : 2 + cells], row[2 + cells :]
            self._clock.at_us(self._start_us + round(row[0] * 1e6) + 1, self._next_row)
            return

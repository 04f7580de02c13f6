"""Notices a current sensor that is mounted backwards: a step toward charge must raise the voltage."""

from firmware.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.measurement.readings import Readings
    from firmware.measurement.signals import Signals

_CLEAR_RESPONSE = const(20)  # 2 mV a cell
_MOST_VOTES = const(8)


class DirectionWatch:
    def __init__(self, readings: "Readings", signals: "Signals", step_ma: int) -> None:
        self._readings, self._signals, self._step_ma = readings, signals, step_ma
        self._reversed = signals.add("reversed_votes", 0)
        self._last_ma = self._last_voltage = self._votes = 0

    def update(self) -> None:
        readings = self._readings
        voltage = self._signals.pack_voltage.value or 0
        step_ma, response = readings.current_ma - self._last_ma, voltage - self._last_voltage
        is_clear = abs(step_ma) > self._step_ma and abs(response) > _CLEAR_RESPONSE * len(readings.cell_codes)
        if is_clear and self._last_voltage:
            vote = -1 if (step_ma > 0) == (response > 0) else 1
            self._votes = max(-_MOST_VOTES, min(_MOST_VOTES, self._votes + vote))
            self._reversed.value = self._votes
        self._last_ma, self._last_voltage = readings.current_ma, voltage

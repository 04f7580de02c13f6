"""Notices a current sensor that is mounted backwards: a step toward charge must raise the voltage."""

from firmware.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.measurement.readings import Readings
    from firmware.measurement.signals import Signals

_CLEAR_RESPONSE = const(20)  # 2 mV a cell
_MOST_VOTES = const(8)
_WINDOW = const(8)  # readings
_MOST_WINDOWS = const(45)  # after which the last rest says too little
_ODD_SPREAD = const(200)  # a change of 20 mV between cells is one cell's doing, and not the current's


class DirectionWatch:
    def __init__(self, readings: "Readings", signals: "Signals", step_ma: int) -> None:
        self._readings, self._signals, self._step_ma = readings, signals, step_ma
        self._reversed = signals.add("reversed_votes", 0)
        self._clear = _CLEAR_RESPONSE * len(readings.cell_codes)
        self._last_ma = self._last_voltage = self._count = 0
        self._rest_voltage = self._rest_spread = self._drift = self._reached_ma = 0
        self._windows = _MOST_WINDOWS

    def update(self) -> None:
        current_ma, voltage = self._readings.current_ma, self._signals.pack_voltage.value or 0
        step_ma, response = current_ma - self._last_ma, voltage - self._last_voltage
        if abs(step_ma) > self._step_ma and abs(response) > self._clear and self._last_voltage:
            self._vote(step_ma, response)
        self._last_ma, self._last_voltage = current_ma, voltage
        self._count = (self._count + 1) % _WINDOW
        if not self._count:
            self._follow_ramp(current_ma, voltage, self._signals.cell_spread.value or 0)

    def _follow_ramp(self, current_ma: int, voltage: int, spread: int) -> None:
        """An inverter makes no steps, so each step's worth of a ramp is compared with the last rest."""
        response = voltage - self._rest_voltage
        if 4 * abs(current_ma) < self._step_ma:
            self._drift = voltage if self._windows else abs(response)  # it takes two windows to know
            self._rest_voltage, self._rest_spread = voltage, spread
            self._windows = self._reached_ma = 0
        elif self._windows < _MOST_WINDOWS:
            self._windows += 1
            step_ma = self._step_ma if (self._reached_ma or current_ma) > 0 else -self._step_ma
            has_grown = current_ma // (self._reached_ma + step_ma) >= 1
            # The cells may still be relaxing, but no faster than they did at rest.
            is_clear = abs(response) > self._clear + self._drift * self._windows
            if has_grown and is_clear and abs(spread - self._rest_spread) < _ODD_SPREAD:
                self._reached_ma += step_ma
                self._vote(step_ma, response)

    def _vote(self, step_ma: int, response: int) -> None:
        votes = (self._reversed.value or 0) + (-1 if (step_ma > 0) == (response > 0) else 1)
        self._reversed.value = max(-_MOST_VOTES, min(_MOST_VOTES, votes))

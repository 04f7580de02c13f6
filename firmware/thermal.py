"""A heater and a fan, switched on where the temperature is heading rather than on where it is."""

from firmware.measurement.readings import CODES_PER_V
from firmware.protection.limits import limit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from firmware.measurement.signals import Signals
    from firmware.schema import Profile

_J_PER_K_AH = 22  # a lithium cell takes about 1 J/K a gram
_AVERAGING_ROUNDS = 60
_FULL_SOC = 0.97
_RESERVE_SOC = 0.05
_ABOVE_RELEASE_C = 3
_DRAIN_ROUNDS, _PAUSE_ROUNDS = 20, 2400


class Thermal:
    def __init__(self, heater: "Any", fan: "Any", profile: "Profile", cells: int, signals: "Signals") -> None:
        """`cells` are those whose heat `update` is given."""
        self._heater, self._fan, self._signals = heater, fan, signals
        settings = profile["thermal"]
        self._heat_below_c = settings["heat_below_c"]
        if self._heat_below_c is None:
            self._heat_below_c = limit("charge-under-temperature", profile).release + _ABOVE_RELEASE_C
        self._cool_above_c, self._band_c = settings["cool_above_c"], settings["hysteresis_c"]
        self._k_per_w = settings["look_ahead_s"] / (_J_PER_K_AH * profile["pack"]["capacity_ah"] * cells)
        self._low_code = limit("under-voltage", profile).release * CODES_PER_V
        self._faint_ma = 1000 * profile["current_sensor"]["offset_a"]
        self.is_heating = self.is_cooling = False
        self._heat_w = self._drain_ma = 0.0
        self._pause_rounds = 0

    def update(self, is_unsound: bool, heat_w: float, soc: "float | None") -> None:
        """`is_unsound` keeps the heater off: a sensor or the monitor is in doubt, for one."""
        self._spare_the_pack(soc)
        if 0 <= heat_w < 1e9:
            self._heat_w += (heat_w - self._heat_w) / _AVERAGING_ROUNDS
        coldest_dc, hottest_dc = self._signals.coldest.value, self._signals.hottest.value
        if is_unsound or coldest_dc is None or hottest_dc is None:
            # Without temperatures, a fan does no harm. It is left off while the board is only starting.
            self.is_heating = False
            self.is_cooling = self.is_cooling or bool(self._signals.broken_thermistor.value)
        else:
            rise_c = self._heat_w * self._k_per_w
            self.is_cooling = hottest_dc / 10 + rise_c >= self._cool_above_c - self.is_cooling * self._band_c
            is_cold = coldest_dc / 10 + rise_c < self._heat_below_c + self.is_heating * self._band_c
            # A full pack has no charge to be warmed for.
            is_full = soc is not None and soc >= _FULL_SOC + 0.02 * self.is_heating
            self.is_heating = is_cold and not (is_full or self.is_cooling or self._pause_rounds)
        if self._heater:
            self._heater.value(self.is_heating)
        if self._fan:
            self._fan.value(self.is_cooling)

    def _spare_the_pack(self, soc: "float | None") -> None:
        """A low pack is heated only by a charger. Whether one is there shows only by trying."""
        is_low = (self._signals.lowest_cell.value or 0) < self._low_code or (soc or 0) < _RESERVE_SOC
        drain_ma = (self._signals.discharge.value or 0) if self.is_heating else 0
        self._drain_ma += (drain_ma - self._drain_ma) / _DRAIN_ROUNDS
        if not is_low:
            self._pause_rounds = 0
        elif self._drain_ma > self._faint_ma:
            self._pause_rounds = _PAUSE_ROUNDS
        elif self._pause_rounds:
            self._pause_rounds -= 1

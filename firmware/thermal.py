"""A heater and a fan, switched on where the temperature is heading rather than on where it is."""

from firmware.protection.limits import limit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from firmware.measurement.signals import Signals
    from firmware.schema import Profile

_J_PER_K_AH = 22  # a lithium cell takes about 1 J/K a gram
_AVERAGING_ROUNDS = 60
_FULL_SOC = 0.97
_ABOVE_RELEASE_C = 3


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
        self.is_heating = self.is_cooling = False
        self._heat_w = 0.0

    def update(self, is_unsound: bool, heat_w: float, soc: "float | None") -> None:
        """`is_unsound` keeps the heater off: a sensor or the monitor is in doubt, for one."""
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
            is_full = (
                soc is not None and soc >= _FULL_SOC + 0.02 * self.is_heating
            )  # no charge to warm it for
            self.is_heating = is_cold and not is_full and not self.is_cooling
        if self._heater:
            self._heater.value(self.is_heating)
        if self._fan:
            self._fan.value(self.is_cooling)

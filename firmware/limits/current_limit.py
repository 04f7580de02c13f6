"""The most current that may flow one way. Currents and voltages here count positive that way."""

from firmware.limits.response import TIMES_S
from firmware.protection.limits import limit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.estimators.cell_model import CellModel
    from firmware.estimators.interface import Sample
    from firmware.limits.response import Response
    from firmware.schema import Profile

_MARGIN = 1.3  # on every resistance
_GUARD_V = 0.007  # inside the warning level, besides three times the monitor's error
_COLD_RAMP_C = 12
_HOT_RAMP_C = 8
_SOC_STRIDE = 0.002  # the open-circuit curve is looked up again once the SOC has moved this far
_WAIT_S = 2.5
_BEYOND_V = 30  # per unit of SOC past empty or full, where the curve says nothing


class CurrentLimit:
    def __init__(self, way: str, profile: "Profile", model: "CellModel") -> None:
        def warning(name: str) -> float:
            return limit(name, profile).warn or 0

        self._model, self._sign = model, 1 if way == "charge" else -1
        self._rated_a: float = profile["pack"]["max_" + way + "_a"]
        self._end_v = self._sign * warning("over-voltage" if way == "charge" else "under-voltage")
        self._end_v -= _GUARD_V + 3 * profile["monitor"]["accuracy_v"]
        self._cold_c, self._hot_c = warning(way + "-under-temperature"), warning(way + "-over-temperature")
        self._soc = 9.0
        self._rises_v = [0.0] * len(TIMES_S)  # of the open-circuit voltage, at the rated current
        self.amps = [0.0] * (len(TIMES_S) - 1)
        self.watts = list(self.amps)

    def withdraw(self) -> None:
        self.amps[:] = self.watts[:] = [0.0] * len(self.amps)
        self._wait_s = 0.0

    def is_due(self, sample: "Sample") -> bool:
        """A limit that the voltage does not set can wait, unless a cell is past the end voltage."""
        self._wait_s -= sample.dt_s
        self._leading_v = max(sample.cell_v) if self._sign > 0 else min(sample.cell_v)
        self._room_v = self._end_v - self._sign * self._leading_v
        return self._wait_s <= 0 or self._room_v < 0

    def derate(self, coldest_c: float, hottest_c: float) -> None:
        cold, hot = (coldest_c - self._cold_c) / _COLD_RAMP_C, (self._hot_c - hottest_c) / _HOT_RAMP_C
        share = min(cold, hot)
        self._most_a = self._rated_a * max(0, min(1, share))
        self._cause = "rating" if share >= 1 else "cold" if cold < hot else "hot"

    def place(self, soc: float, capacity_ah: float) -> None:
        """Tells where on the open-circuit curve the leading cell may be."""
        if abs(soc - self._soc) < _SOC_STRIDE:
            return
        self._soc, sign, ocv_v = soc, self._sign, self._model.ocv_v
        start = max(0, min(1, soc + sign * _SOC_STRIDE))
        start_v = ocv_v(start)
        for n in range(1, len(TIMES_S)):
            end = start + sign * self._rated_a * TIMES_S[n] / 3600 / capacity_ah
            inside = max(0, min(1, end))
            self._rises_v[n] = abs(ocv_v(inside) - start_v) + _BEYOND_V * abs(end - inside)

    def update(self, response: "Response", cell_v: "list[float]", string_v: float, cells: float) -> str:
        """Returns the reason for the longest limit. The string has `cells` times the response's ohms."""
        sign, most_a, rises_v, room_v = self._sign, self._most_a, self._rises_v, self._room_v
        if room_v < 0:
            room_v *= 2  # or the margin would slow the retreat
        present_a = response.level_a[0]
        # Each horizon inherits the limit of those before it: the voltage must hold all the way.
        for n in range(len(TIMES_S)):
            level_a, ohm = response.level_a[n], response.ohm[n] * _MARGIN
            spare_v = room_v + ohm * (sign * level_a - (_MARGIN - 1) * abs(level_a - present_a))
            if ohm * most_a + rises_v[n] > spare_v:
                most_a = min(most_a, self._solve(n, ohm, spare_v))
            if n:
                # The lowest voltage on the way, so that a load of this power stays within the current.
                at = 0 if sign > 0 else n
                change_v = cells * response.ohm[at] * (sign * most_a - response.level_a[at])
                self.amps[n - 1] = most_a
                self.watts[n - 1] = most_a * (
                    string_v + change_v - len(cell_v) * rises_v[at] * most_a / self._rated_a
                )
        if most_a == self._most_a:
            self._wait_s = _WAIT_S
            return self._cause
        self._wait_s = 0.0
        return f"cell {cell_v.index(self._leading_v) + 1} voltage"

    def _solve(self, n: int, ohm: float, spare_v: float) -> float:
        """The current that takes up `spare_v` by `TIMES_S[n]`, along the chords of the curve."""
        if spare_v <= 0:
            return 0.0
        low_a = low_v = 0.0
        for k in range(1, n + 1):
            high_a = self._rated_a * TIMES_S[k] / TIMES_S[n]
            high_v = ohm * high_a + self._rises_v[k]
            if high_v > spare_v:
                return low_a + (high_a - low_a) * (spare_v - low_v) / (high_v - low_v)
            low_a, low_v = high_a, high_v
        return low_a if n else spare_v / ohm

"""What the rest of the system needs from an estimator: limits, health, energy and odd cells."""

from firmware.estimators.cell_model import CellModel
from firmware.protection.limits import limit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from firmware.estimators.interface import Estimator, Sample
    from firmware.estimators.pack import PackEstimate
    from firmware.schema import Profile


class Outlook:
    HORIZONS_S = (2, 10, 30)

    def __init__(self, profile: "Profile", cell: "Profile") -> None:
        self._model, self._pack = CellModel(cell), profile["pack"]
        self._top_v = limit("over-voltage", profile).warn or 0.0
        self._bottom_v = limit("under-voltage", profile).warn or 0.0
        self.charge_a, self.discharge_a, self.charge_w, self.discharge_w = ([0.0] * 3 for _ in range(4))
        self.charge_reason = self.discharge_reason = "no readings"
        self.soh_capacity = self.soh_resistance = 1.0
        self.energy_wh = self.heat_w = 0.0
        self.time_to_empty_s: "float | None" = None
        self.time_to_full_s: "float | None" = None
        self.odd_resistance_cell = self.odd_leak_cell = 0

    def update(self, estimator: "Estimator", pack: "PackEstimate", sample: "Sample") -> None:
        if not sample.voltages_valid:
            return
        cell_v, current_a = sample.cell_v, sample.current_a
        for index, horizon_s in enumerate(self.HORIZONS_S):
            ohm = 1.5 * self._model.resistance_ohm(pack.soc, min(sample.temperature_c), horizon_s)
            charge_a = min(self._pack["max_charge_a"], (self._top_v - max(cell_v)) / ohm + current_a)
            discharge_a = min(self._pack["max_discharge_a"], (min(cell_v) - self._bottom_v) / ohm - current_a)
            self.charge_a[index], self.discharge_a[index] = max(0.0, charge_a), max(0.0, discharge_a)
            self.charge_w[index] = self.charge_a[index] * sum(cell_v)
            self.discharge_w[index] = self.discharge_a[index] * self._bottom_v * len(cell_v)
        self.charge_reason = "rating" if charge_a == self._pack["max_charge_a"] else "voltage"
        self.discharge_reason = "rating" if discharge_a == self._pack["max_discharge_a"] else "voltage"
        self.soh_capacity = min(estimator.capacity_ah()) / self._model.capacity_ah
        self.energy_wh = pack.soc * pack.capacity_ah * len(cell_v) * self._model.ocv_v(pack.soc / 2)
        self.heat_w = sum(estimator.r0_ohm()) * current_a**2

    def state(self) -> "dict[str, Any]":
        return {}

    def resume(self, state: "dict[str, Any]") -> None:
        pass

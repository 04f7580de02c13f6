"""The adaptive extended Kalman filter of da Silva et al. (2024): SOC and one RC voltage per cell."""

import math

from firmware.estimators.cell_model import CellModel
from firmware.estimators.interface import Estimator, Sample, Sensors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from firmware.estimators.lanes import Lanes
    from firmware.schema import Profile


class Aekf(Estimator):
    def __init__(self, cell: "Profile", cells: int, sensors: Sensors, lanes: "Lanes") -> None:
        self._model, self._cells, self._sensors = CellModel(cell), cells, sensors

    def start(self, sample: Sample, soc: "list[float] | None" = None) -> None:
        model = self._model
        self._rc_a = [0.0] * len(model.taus_s)
        self._side = 0.0
        self._x = []
        for index, cell_v in enumerate(sample.cell_v):
            rest_v = cell_v - sample.current_a * model.resistance_ohm(0.5, sample.temperature_c[index], 30)
            guess = min((abs(model.ocv_v(k / 200) - rest_v), k / 200) for k in range(201))[1]
            if soc and abs(model.ocv_v(soc[index]) - rest_v) < 0.1:
                self._x.append([soc[index], 0.0, 0.015**2, 0.0, 1e-4])
            else:
                self._x.append([guess, 0.0, 0.1**2, 0.0, 4e-4])
        self._model_v = list(sample.cell_v)
        self._r0 = [model.resistance_ohm(0.5, t, 0) for t in sample.temperature_c]
        self._q = (0.0, 0.0)

    def resume(self, sample: Sample, state: "dict[str, Any]") -> None:
        self.start(sample, state["soc"])

    def step(self, sample: Sample) -> None:
        model, dt_s, mean_a = self._model, sample.dt_s, sample.mean_current_a
        per_a = dt_s / 3600 / model.capacity_ah
        for k, tau_s in enumerate(model.taus_s):
            self._rc_a[k] = mean_a + (self._rc_a[k] - mean_a) * math.exp(-dt_s / tau_s)
        self._side = max(-1.0, min(1.0, self._side + 2 * mean_a * per_a / model.hysteresis_soc))
        keep = math.exp(-dt_s / 1000)
        current_var = self._sensors.current_offset_a**2 + (self._sensors.current_gain * mean_a) ** 2
        q_soc = current_var * 1000 / (3600 * model.capacity_ah) ** 2
        for index, (soc, rc_v, p00, p01, p11) in enumerate(self._x):
            soc += (mean_a - sample.bleed_a[index]) * per_a
            ohms = model.ohms(soc, sample.temperature_c[index])
            drop_v = sum(r * a for r, a in zip(ohms, [sample.current_a] + self._rc_a))
            rc_var = 0.015**2 + (0.2 * drop_v) ** 2
            self._q = (q_soc, rc_var / 500)
            rc_v, p01 = rc_v * keep, p01 * keep
            p00, p11 = p00 + q_soc * dt_s, rc_var + (p11 - rc_var) * keep * keep
            self._r0[index] = ohms[0]
            self._model_v[index] = model.ocv_v(soc) + self._side * model.hysteresis_v(soc) + drop_v + rc_v
            if sample.voltages_valid:
                span = max(0.005, math.sqrt(p00))
                slope = (model.ocv_v(soc + span) - model.ocv_v(soc - span)) / (2 * span)
                c0, c1 = p00 * slope + p01, p01 * slope + p11
                var = c0 * slope + c1 + self._sensors.voltage_v**2 + rc_var
                miss = (sample.cell_v[index] - self._model_v[index]) / var
                soc, rc_v = soc + c0 * miss, rc_v + c1 * miss
                p00, p01, p11 = p00 - c0 * c0 / var, p01 - c0 * c1 / var, p11 - c1 * c1 / var
            self._x[index] = [max(0.0, min(1.0, soc)), rc_v, p00, p01, p11]

    def state(self) -> "dict[str, Any]":
        return {"soc": self.soc()}

    def soc(self) -> "list[float]":
        return [x[0] for x in self._x]

    def soc_sigma(self) -> "list[float]":
        return [math.sqrt(x[2]) for x in self._x]

    def voltage_model_v(self) -> "list[float]":
        return list(self._model_v)

    def capacity_ah(self) -> "list[float]":
        return [self._model.capacity_ah] * self._cells

    def r0_ohm(self) -> "list[float]":
        return list(self._r0)

    def current_offset_a(self) -> float:
        return 0.0

    def noise(self) -> "dict[str, list[float]]":
        values = {"q_soc": self._q[0], "q_rc_v2": self._q[1], "r_v2": self._sensors.voltage_v**2}
        return {key: [value] * self._cells for key, value in values.items()}

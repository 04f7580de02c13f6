"""The cell model's memory of the current, and how the voltage would answer a new one."""

from math import asinh, exp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.estimators.cell_model import CellModel
    from firmware.estimators.interface import Sample

HORIZONS_S = (2, 10, 30)
_BEYOND_V = 30  # per unit of SOC past the ends of the open-circuit curve


class Response:
    """Lists run over R0, then each RC branch. A drop is `ohm * knee_a * bent`."""

    def __init__(self, model: "CellModel") -> None:
        self._model = model
        self._settled = [model.settled(horizon_s) for horizon_s in HORIZONS_S]
        self._lagged_a = [0.0] * len(self._settled[0])
        self.bent = list(self._lagged_a)
        self.lead_soc = 0.0  # how far the electrodes' surface runs ahead
        knots = model.profile["ocv"]["soc"]
        self._lowest, self._highest = knots[0], knots[-1]

    def set_cell(self, temperature_c: float, capacity_ah: float) -> None:
        model = self._model
        self.knees_a = [knee * model.capacity_ah for knee in model.knees_c_rate(temperature_c)]
        per_ah = model.lead_factor(temperature_c) / capacity_ah
        self._leads = [0.0] + [lead_h * per_ah for lead_h in model.leads_h]
        self._soc_per_as = 1 / 3600 / capacity_ah

    def follow(self, sample: "Sample") -> None:
        lagged_a, mean_a, back_s = self._lagged_a, sample.mean_current_a, -sample.dt_s
        lagged_a[0] = sample.current_a
        for k, tau_s in enumerate(self._model.taus_s, 1):
            lagged_a[k] = mean_a + (lagged_a[k] - mean_a) * exp(back_s / tau_s)

    def prepare(self, ohms: "list[float]") -> float:
        """Sets `bent` and `lead_soc` for this step, and returns the heat in `ohms`."""
        heat_w = lead_soc = 0.0
        for k, current_a in enumerate(self._lagged_a):
            bent = self.bent[k] = asinh(current_a / self.knees_a[k])
            heat_w += ohms[k] * self.knees_a[k] * bent * current_a
            lead_soc += self._leads[k] * current_a
        self.lead_soc = lead_soc
        return heat_w

    def change_v(self, n: int, current_a: float, surface: float, ohms: "list[float]", lean: float) -> float:
        """After `current_a` has flowed for `HORIZONS_S[n]`. Each part errs upwards by the share `lean`."""
        lagged_a, knees_a, settled = self._lagged_a, self.knees_a, self._settled[n]
        end = surface + current_a * HORIZONS_S[n] * self._soc_per_as
        total_v = size_v = 0.0
        for k in range(len(ohms)):
            step_a = settled[k] * (current_a - lagged_a[k])
            end += self._leads[k] * step_a
            part_v = ohms[k] * knees_a[k] * (asinh((lagged_a[k] + step_a) / knees_a[k]) - self.bent[k])
            total_v += part_v
            size_v += abs(part_v)
        inside = max(self._lowest, min(self._highest, end))
        part_v = self._model.ocv_v(inside) - self._model.ocv_v(surface) + _BEYOND_V * (end - inside)
        return float(total_v + part_v + lean * (size_v + abs(part_v)))

"""The mESC model's own parameters, found offline as in its paper, and that paper's fit value."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares, lsq_linear
from scipy.signal import lfilter

from firmware.estimators.cell_model import CellModel, coldness
from firmware.estimators.lanes import ArrayLanes
from firmware.estimators.mesc import DEFAULTS, trapezoid_steps
from firmware.estimators.saved_state import side_at
from host_tools.fit.chemistry import Floats
from host_tools.fit.mesc_noise import fit_value, tune_noise
from host_tools.fit.records import Record
from host_tools.profiles import Profile

_RANGES = {"filter_s": (1.0, 300.0), "horizon_s": (10.0, 10000.0), "hysteresis_rate": (0.3, 3.0)}
_ROWS_PER_LOG = 1500
_GRID_POINTS = 100_000
_MOST_EVALUATIONS = 12
_USUAL_MISS_V = 0.01
_MOST_PER_C_RATE, _MOST_ACTIVATION_K = 0.05, 500.0


def fit_mesc(cell: Profile, records: Sequence[Record], socs: Sequence[Floats]) -> Profile:
    """The profile's `mesc` section. `socs` places each log's steps on the profile's axis."""
    model = CellModel(cell, ArrayLanes(np, np.float64))
    pairs = [(r, soc) for r, soc in zip(records, socs, strict=True) if not r.is_slow(model.capacity_ah)]
    pairs = pairs or list(zip(records, socs, strict=True))
    loops = [_OpenLoop(model, *pair) for pair in pairs]
    measured_v = np.concatenate([loop.measured_v for loop in loops])

    def model_v(logarithms: Floats) -> Floats:
        return np.concatenate([loop.voltage_v(*np.exp(logarithms)) for loop in loops])

    found = least_squares(
        lambda logarithms: model_v(logarithms) - measured_v,
        np.log([DEFAULTS[key] for key in _RANGES]),
        bounds=np.log(list(_RANGES.values())).T,
        loss="soft_l1",
        f_scale=_USUAL_MISS_V,
        diff_step=1e-3,
        max_nfev=_MOST_EVALUATIONS,
    ).x
    references = [(r, r.soc_ref if np.isfinite(r.soc_ref).mean() > 0.5 else soc) for r, soc in pairs]
    settings = DEFAULTS | dict(zip(_RANGES, np.exp(found), strict=True))
    settings |= _capacity_factor(references, model.capacity_ah)
    settings |= tune_noise(cell | {"mesc": settings}, references)
    settings["voltage_fit_percent"] = float(fit_value(model_v(found), measured_v))
    return {key: float(f"{value:.3g}") for key, value in settings.items()}


def mesc_note(cell: Profile) -> str:
    charge, voltage = (cell["mesc"][f"{name}_fit_percent"] for name in ("charge", "voltage"))
    return f"mesc's fit value on these logs: {charge:g} % for moved charge, {voltage:g} % for voltage."


class _OpenLoop:
    """Equations 2 and 3 along a log whose SOC is known, at a sample of its rows."""

    def __init__(self, model: CellModel, record: Record, soc: Floats) -> None:
        valid = np.flatnonzero(np.isfinite(record.voltage_v))
        rows = valid[:: -(-len(valid) // _ROWS_PER_LOG)]
        self._model, self._soc, self._celsius = model, soc[rows], record.temperature_c[rows]
        self.measured_v, self._first_side = record.voltage_v[rows], side_at(soc[0])
        self._moves = np.diff(self._soc, prepend=soc[0])
        share = model.profile["resistance"]["instant_share"]
        ohmic_a = record.mean_current_a + (record.current_a - record.mean_current_a) * share
        self._ohmic = ohmic_a[rows] / model.capacity_ah
        self._knees = np.array([model.knees_c_rate(celsius) for celsius in self._celsius]).T

        # The current filter runs on an even grid, on which no pause lasts longer than it takes to settle.
        dt_s = np.minimum(record.dt_s, 10 * _RANGES["filter_s"][1])
        time_s, charge = np.cumsum(dt_s), np.cumsum(dt_s * record.mean_current_a) / model.capacity_ah
        self._step_s = max(1.0, time_s[-1] / _GRID_POINTS)
        self._time_s, self._grid_s = time_s[rows], np.arange(0, time_s[-1] + self._step_s, self._step_s)
        self._c_rate = np.diff(np.interp(self._grid_s, time_s, charge), prepend=0) / self._step_s

    def voltage_v(self, filter_s: float, horizon_s: float, hysteresis_rate: float) -> Floats:
        model, half = self._model, min(1.0, self._step_s / filter_s / 2)
        poles = [1 + half, half - 1]
        filtered = lfilter([2 * half], poles, self._c_rate)
        for _ in range(3):
            filtered = lfilter([half, half], poles, filtered)
        filtered = np.interp(self._time_s, self._grid_s, filtered)
        lagged = np.outer(model.settled(horizon_s)[1:], filtered)
        surface = self._soc + model.lead_factor(self._celsius) * (model.leads_h @ lagged)
        bent = self._knees * np.arcsinh(np.vstack([self._ohmic, lagged]) / self._knees)
        drop_v = model.capacity_ah * (bent * model.ohms(surface, self._celsius)).sum(axis=0)
        hysteresis_v = model.hysteresis_v(surface, self._celsius) * self._sides(hysteresis_rate)
        return np.asarray(model.ocv_v(surface) + hysteresis_v + drop_v)

    def _sides(self, rate: float) -> Floats:
        side, sides = self._first_side, []
        for move in self._moves.tolist():
            for half in trapezoid_steps(2 * rate * abs(move) / self._model.hysteresis_soc):
                side += ((1 if move > 0 else -1) - side) * 2 * half / (1 + half)
            sides.append(side)
        return np.array(sides)


def _capacity_factor(references: Sequence[tuple[Record, Floats]], capacity_ah: float) -> dict[str, float]:
    """Equation 4 to first order, from how far each log's SOC moves beyond its counted charge."""
    blocks = []
    for record, soc in references:
        c_rate = record.mean_current_a / capacity_ah
        charge, known = c_rate * record.dt_s / 3600, np.isfinite(soc)
        causes = (np.abs(c_rate) * _MOST_PER_C_RATE, coldness(record.temperature_c) * _MOST_ACTIVATION_K)
        block = np.column_stack([*(np.cumsum(charge * cause) for cause in causes), soc - np.cumsum(charge)])
        blocks.append((block[known] - block[known].mean(axis=0)) / np.sqrt(known.sum()))
    table = np.vstack([*blocks, 0.003 * np.eye(2, 3)])  # what the logs leave open stays at 0
    per_c_rate, activation = lsq_linear(table[:, :2], table[:, 2], (0, 1)).x.round(2)
    return {
        "factor_per_c_rate": per_c_rate * _MOST_PER_C_RATE,
        "factor_activation_k": activation * _MOST_ACTIVATION_K,
    }

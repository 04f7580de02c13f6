"""Tunes the mESC filter's Q and R. Every candidate runs at once, each as a lane of the firmware's filter."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import qmc

from firmware.estimators.interface import Sample, Sensors
from firmware.estimators.lanes import ArrayLanes
from firmware.estimators.mesc import DEFAULTS, FilteredDrive, Mesc
from host_tools.fit.chemistry import Floats
from host_tools.fit.records import Record
from host_tools.profiles import Profile

# The ranges are narrow, as the model is better on these logs than on any that it will meet.
_RANGES = {
    "smoothing_s": (15.0, 240.0),
    "q_soc": (0.02, 0.06),
    "q_hysteresis": (0.1, 1.0),
    "q_filter": (0.1, 1.0),
    "r_voltage": (1.5, 8.0),
    "r_soc": (1.5, 8.0),
}
_CANDIDATES = 32
# On an exact current plain counting would win, so each candidate also meets a poor sensor both ways round.
_GAIN_ERRORS = np.array([0.0, 0.05, -0.05])
_MOST_LOGS, _WINDOWS_PER_LOG = 4, 600
_LEAST_SPREAD = 1e-3


def fit_value(estimate: Floats, reference: Floats) -> Floats:
    """Equation 10 along the last axis, in percent: 100 is a perfect match, 0 no better than the mean."""
    spread = max(float(np.std(reference)), _LEAST_SPREAD)
    return np.asarray(100 * (1 - np.sqrt(np.mean((estimate - reference) ** 2, axis=-1)) / spread))


def tune_noise(cell: Profile, references: Sequence[tuple[Record, Floats]]) -> dict[str, float]:
    """The settings with the best fit value for moved charge, and that value."""
    low, high = np.log(list(_RANGES.values())).T
    candidates = np.exp(qmc.scale(qmc.Halton(len(_RANGES), scramble=False).random(_CANDIDATES), low, high))
    candidates[0] = [DEFAULTS[key] for key in _RANGES]
    lanes = dict(zip(_RANGES, np.repeat(candidates, len(_GAIN_ERRORS), axis=0).T, strict=True))
    cell = cell | {"mesc": cell["mesc"] | lanes}
    stretches = [(record, soc, _busy_rows(record, soc)) for record, soc in references]
    stretches.sort(key=lambda each: -np.nanstd(each[1][each[2]]))
    runs = [_run(cell, *stretch) for stretch in stretches[:_MOST_LOGS]]
    estimates, reference = (np.concatenate(parts, axis=-1) for parts in zip(*runs, strict=True))
    fits = fit_value(estimates, reference).reshape(_CANDIDATES, -1).mean(axis=1)
    best = int(np.nanargmax(fits))
    return dict(zip(_RANGES, candidates[best], strict=True)) | {"charge_fit_percent": fits[best]}


def _busy_rows(record: Record, soc: Floats) -> slice:
    """As many steps as time allows, from a known SOC just before the current first flows."""
    known = np.flatnonzero(np.isfinite(soc) & np.isfinite(record.voltage_v))
    if not len(known):
        known = np.flatnonzero(np.isfinite(soc))
    size_a = np.abs(record.current_a[known])
    first = int(known[max(0, int(np.argmax(size_a >= 0.1 * size_a.max())) - 1)])
    windows = np.cumsum(np.minimum(record.dt_s[first:] / FilteredDrive.period_s, 1))
    return slice(first, first + int(np.searchsorted(windows, _WINDOWS_PER_LOG)))


def _run(cell: Profile, record: Record, soc: Floats, rows: slice) -> tuple[Floats, Floats]:
    """Each lane's SOC at the end of each window, and the reference there."""
    errors = np.tile(_GAIN_ERRORS, _CANDIDATES)
    size, estimates, reference = len(errors), [], []
    estimator, sample = Mesc(cell, size, Sensors(0.001, 0.0, 0.03), ArrayLanes(np, np.float64)), Sample(size)
    for row in range(rows.start, rows.stop):
        sample.dt_s, sample.mean_current_a = float(record.dt_s[row]), float(record.mean_current_a[row])
        sample.current_a, voltage_v = float(record.current_a[row]), float(record.voltage_v[row])
        sample.voltages_valid, sample.cell_v = bool(np.isfinite(voltage_v)), [voltage_v] * size
        sample.temperature_c = [float(record.temperature_c[row])] * size
        sample.bleed_a = (errors * sample.mean_current_a).tolist()  # the one current that differs by lane
        if row == rows.start:
            estimator.start(sample, [soc[row]] * size)
        else:
            estimator.step(sample)
        if not estimator.drive.seconds and np.isfinite(soc[row]):
            estimates.append(estimator.soc())
            reference.append(np.clip(soc[row], 0, 1))
    return np.array(estimates).T, np.array(reference)

"""The rows that the optimiser sees: a few thousand from each log, with their dynamics worked out ahead."""

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from firmware.estimators.cell_model import coldness
from host_tools.fit.chemistry import Floats
from host_tools.fit.dynamics import hysteresis_side, low_pass
from host_tools.fit.placement import Placement
from host_tools.fit.records import Record

TAU_RANGE_S = (1.0, 3000.0)
WIDTH_RANGE_SOC = (0.01, 0.6)
_MOST_ROWS = 20000
_MOST_ROWS_PER_LOG = 6000
# The errors of neighbouring rows are alike, so a log is worth only so many independent readings.
_READINGS_PER_LOG = 300
_READINGS_PER_SLOW_LOG = 100


class Rows:
    def __init__(self, records: list[Record], placements: list[Placement], capacity_ah: float) -> None:
        count = min(_MOST_ROWS_PER_LOG, _MOST_ROWS // len(records))
        picks = [_pick(record, count) for record in records]
        self.indices = [rows for rows, _ in picks]
        self.slow = np.array([record.is_slow(capacity_ah) for record in records])
        self.log = np.concatenate([np.full(len(rows), index) for index, rows in enumerate(self.indices)])
        readings = np.where(self.slow, _READINGS_PER_SLOW_LOG, _READINGS_PER_LOG)
        self.worth = np.concatenate([shares for _, shares in picks]) * readings[self.log]
        self.soc = self.take([placement.soc for placement in placements])
        self.voltage_v = self.take([record.voltage_v for record in records])
        self.c_rate = self.take([record.current_a for record in records]) / capacity_ah
        self.mean_c_rate = self.take([record.mean_current_a for record in records]) / capacity_ah
        self.cold: Floats = coldness(self.take([record.temperature_c for record in records]))

        # Splines through a grid of time constants and widths spare the optimiser the whole logs.
        taus_s, widths = np.geomspace(*TAU_RANGE_S, 13), np.geomspace(*WIDTH_RANGE_SOC, 9)
        lagged = [self.take([low_pass(r.mean_current_a, r.dt_s, tau_s) for r in records]) for tau_s in taus_s]
        self.lagged_c_rate = CubicSpline(np.log(taus_s), np.array(lagged) / capacity_ah)
        socs = [self.soc[self.log == index] for index in range(len(records))]
        sides = [np.concatenate([hysteresis_side(soc, width) for soc in socs]) for width in widths]
        self.side = CubicSpline(np.log(widths), np.array(sides))

    def take(self, per_log: list[Floats]) -> Floats:
        """The chosen rows of one series per log."""
        return np.concatenate([series[rows] for series, rows in zip(per_log, self.indices, strict=True)])


def _pick(record: Record, count: int) -> tuple[NDArray[np.int_], Floats]:
    """Rows spread over time, charge moved and voltage travelled, and the share that each stands for."""
    valid = np.flatnonzero(np.isfinite(record.voltage_v))
    dt_s, voltage_v = record.dt_s[valid], record.voltage_v[valid]
    measures = (
        (0.4, np.minimum(dt_s, 60)),
        (0.5, np.abs(record.mean_current_a[valid]) * dt_s),
        (0.1, np.abs(np.diff(voltage_v, prepend=voltage_v[0]))),
    )
    progress = np.cumsum(sum(weight * measure / (measure.sum() or 1) for weight, measure in measures))
    marks = (np.arange(count) + 0.5) / count * progress[-1]
    rows, repeats = np.unique(np.searchsorted(progress, marks), return_counts=True)
    return valid[rows], repeats / count

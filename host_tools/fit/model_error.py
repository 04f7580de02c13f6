"""Measures what the fitted model still gets wrong: how much, at rest and under load, and for how long."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from host_tools.fit.chemistry import Floats
from host_tools.fit.dynamics import low_pass
from host_tools.fit.records import Record
from host_tools.fit.rows import Rows
from host_tools.fit.tables import COARSE_SOC
from host_tools.fit.trace import Trace

_AVERAGING_S = 20.0  # quicker errors average out before they reach the SOC
_LOAD_MEMORY_S = 100.0
_USUAL_REST_V, _USUAL_SHARE, _USUAL_SOC = 0.003, 0.05, 0.004
_READINGS = 300  # what all the logs together are worth against those usual figures
_DURATION_RANGE_S = (60.0, 3000.0)


@dataclass(frozen=True)
class ModelError:
    rest_v: Floats  # over COARSE_SOC
    load_share: Floats  # of the recent drop under load, over COARSE_SOC
    soc: float  # the error of the curve's position along the SOC axis
    duration_s: float


def measure_error(records: list[Record], traces: list[Trace], rows: Rows) -> ModelError:
    pairs = list(zip(records, traces, strict=True))
    misses_v = [low_pass(np.nan_to_num(trace.miss_v), record.dt_s, _AVERAGING_S) for record, trace in pairs]
    loads_v = [low_pass(np.abs(trace.drop_v), record.dt_s, _LOAD_MEMORY_S) for record, trace in pairs]
    miss_v, load_v = rows.take(misses_v), rows.take(loads_v)
    slope_v = rows.take([trace.slope_v for trace in traces])
    soc = rows.take([trace.surface_soc for trace in traces])
    hats = np.array([np.interp(soc, COARSE_SOC, knot) for knot in np.eye(len(COARSE_SOC))])
    weights = rows.worth * _READINGS / rows.worth.sum()
    usual = np.log(np.repeat([_USUAL_REST_V, _USUAL_SHARE, _USUAL_SOC], [len(hats), len(hats), 1]))

    def unpack(logs: Floats) -> list[Floats]:
        return np.split(logs, [len(hats), 2 * len(hats)])

    def unlikelihood(logs: Floats) -> float:
        """Laplace's, so that one bad stretch does not set the figure for all."""
        rest_v, share, soc = unpack(np.exp(logs))
        sigma_v = np.sqrt((rest_v @ hats) ** 2 + (share @ hats * load_v) ** 2 + (soc * slope_v) ** 2)
        roughness = sum(np.sum(np.diff(table) ** 2) for table in unpack(logs))
        misfit = weights @ (np.sqrt(2) * np.abs(miss_v) / sigma_v + np.log(sigma_v))
        return float(misfit + 4 * roughness + 0.5 * np.sum((logs - usual) ** 2))

    rest_v, share, soc = unpack(np.exp(minimize(unlikelihood, usual, method="L-BFGS-B", tol=1e-6).x))
    loaded = np.flatnonzero(~rows.slow | rows.slow.all())
    durations_s = [_duration_s(records[index].time_s, misses_v[index]) for index in loaded]
    return ModelError(
        rest_v, share, float(soc[0]), float(np.clip(np.median(durations_s), *_DURATION_RANGE_S))
    )


def _duration_s(time_s: Floats, miss_v: Floats) -> float:
    """How long the error's sign takes to lose its correlation, to 1/e."""
    step_s = max(10.0, time_s[-1] / 20000)
    signs = np.sign(np.interp(np.arange(0, time_s[-1], step_s), time_s, miss_v))
    correlation = np.fft.irfft(np.abs(np.fft.rfft(signs, 2 * len(signs))) ** 2)[: len(signs)]
    return float(step_s * np.argmax(np.r_[correlation < correlation[0] / np.e, True]))

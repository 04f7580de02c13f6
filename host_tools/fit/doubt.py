"""Widens the measured error by what the logs could not show, so that the filter's error bar stays honest."""

from dataclasses import replace

import numpy as np

from host_tools.fit.capacity import Capacity
from host_tools.fit.chemistry import Chemistry
from host_tools.fit.coverage import BAND_SOC, Coverage
from host_tools.fit.model_error import ModelError
from host_tools.fit.rows import Rows
from host_tools.fit.tables import COARSE_SOC
from host_tools.fit.trace import Trace

_UNSEEN_SHARE = 0.5  # of how far real cells lie from the usual curve
_ONE_WAY_SHARE = 0.4  # of the usual hysteresis
_ABSORBED_SHARE = 0.15  # of a steady drop, which the OCV may have taken up
_ASSUMED_LOAD_SHARE, _ASSUMED_SOC = 0.2, 0.01
_ROUGH_CAPACITY_SOC = 0.015  # how far a rough capacity moves the middle of the curve


def widened(
    error: ModelError,
    coverage: Coverage,
    capacity: Capacity,
    chemistry: Chemistry,
    traces: list[Trace],
    rows: Rows,
) -> ModelError:
    by_directions_v = [_UNSEEN_SHARE * chemistry.curve_sigma_v, _ONE_WAY_SHARE * chemistry.hysteresis_v, 0]
    doubt_v = np.interp(COARSE_SOC, BAND_SOC, np.choose(coverage.directions, by_directions_v))
    if not coverage.shows_resistance:
        drop_v = np.abs(rows.take([trace.drop_v for trace in traces]))
        steady_v = np.average(drop_v, weights=rows.worth * np.abs(rows.mean_c_rate))
        doubt_v = np.hypot(doubt_v, _ABSORBED_SHARE * steady_v)
        error = replace(
            error,
            load_share=np.maximum(error.load_share, _ASSUMED_LOAD_SHARE),
            soc=max(error.soc, _ASSUMED_SOC),
        )
    soc = max(error.soc, _ROUGH_CAPACITY_SOC * capacity.is_rough)
    return replace(error, rest_v=np.maximum(error.rest_v, doubt_v), soc=soc)

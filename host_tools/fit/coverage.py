"""What the logs show in each band of SOC. A model fits them just as closely where they show nothing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from host_tools.fit.chemistry import Floats
from host_tools.fit.records import SLOW_C_RATE
from host_tools.fit.rows import Rows

_BANDS = 20
BAND_SOC = (np.arange(_BANDS) + 0.5) / _BANDS
_REVERSAL_SOC = 0.04  # a shorter change of direction is a pulse
_LEAST_SPREAD_C_RATE, _LEAST_SPREAD_SHARE = 0.05, 0.2


@dataclass(frozen=True)
class Coverage:
    directions: NDArray[np.int_]  # in each band: 0 if no log goes there, 2 if both charge and discharge do
    shows_resistance: bool


def find_coverage(rows: Rows) -> Coverage:
    """A steady drop passes for OCV, unless the current varies or a load is applied in both directions."""
    bands = np.clip(rows.soc * _BANDS, 0, _BANDS - 1).astype(int)
    is_charging = rows.side(np.log(_REVERSAL_SOC)) > 0
    directions, shown = np.zeros(_BANDS, int), []
    for band in np.unique(bands):
        passes = [(bands == band) & side for side in (is_charging, ~is_charging)]
        loads = [_load(rows.c_rate[inside], rows.worth[inside]) for inside in passes if inside.any()]
        # A log that starts full is on the charge curve, but says nothing of it as it discharges.
        both = np.any(rows.c_rate[passes[0]] > 0) and np.any(rows.c_rate[passes[1]] < 0)
        directions[band] = 2 if both else 1
        means, spreads = np.abs(loads).T
        varies = np.any(spreads > np.maximum(_LEAST_SPREAD_C_RATE, _LEAST_SPREAD_SHARE * means))
        shown.append(varies or (both and means.min() > SLOW_C_RATE))
    return Coverage(directions, bool(np.mean(shown) > 0.5))


def _load(c_rate: Floats, worth: Floats) -> tuple[float, float]:
    """The mean current, and the spread about it."""
    mean = np.average(c_rate, weights=worth)
    return float(mean), float(np.sqrt(np.average((c_rate - mean) ** 2, weights=worth)))

"""The cell model's memory of the current, worked out for a whole log at once."""

from itertools import accumulate

import numpy as np

from host_tools.fit.chemistry import Floats


def low_pass(values: Floats, dt_s: Floats, tau_s: float) -> Floats:
    """The first-order lag of `values`, each held over its step, from zero. Exact for any step."""
    keep = np.exp(-dt_s / tau_s)
    lagged: Floats = (1 - keep) * values
    # A prefix scan: each pass doubles the reach of every row.
    reach = 1
    while reach < len(lagged) and keep[reach:].max() > 1e-9:
        lagged[reach:] += keep[reach:] * lagged[:-reach]
        keep[reach:] = keep[reach:] * keep[:-reach]
        reach *= 2
    return lagged


def hysteresis_side(soc: Floats, width_soc: float) -> Floats:
    """From -1 on the discharge curve to 1 on the charge curve. It crosses over in `width_soc`."""
    first = 1.0 if soc[0] > 0.9 else -1.0 if soc[0] < 0.1 else 0.0
    moves = (2 * np.diff(soc) / width_soc).tolist()
    return np.array(list(accumulate(moves, lambda side, move: max(-1, min(1, side + move)), initial=first)))

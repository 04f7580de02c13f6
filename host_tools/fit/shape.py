"""The parameters on which the voltage depends nonlinearly, each with what is believed before the logs."""

import math

import numpy as np
from numpy.typing import NDArray

from host_tools.fit.chemistry import Floats
from host_tools.fit.placement import Placement
from host_tools.fit.resistance import USUAL_ACTIVATION_K
from host_tools.fit.rows import TAU_RANGE_S, WIDTH_RANGE_SOC, Rows

BRANCH_TAUS_S = (10.0, 100.0, 1000.0)


class Shape:
    """A layout of named parameters in one vector, each in units of its prior deviation."""

    def __init__(self, rows: Rows, placements: list[Placement]) -> None:
        log, branches = math.log, len(BRANCH_TAUS_S)
        taus, widths = np.log(TAU_RANGE_S), np.log(WIDTH_RANGE_SOC)
        # Slow tests are often of another day or another cell, so they yield to the others.
        yields = rows.slow & ~rows.slow.all()
        priors: dict[str, tuple[object, ...]] = {  # mean, deviation, lowest, highest
            "log_tau_s": (np.log(BRANCH_TAUS_S), 0.3, *taus),
            "instant_share": ([0.8], 0.2, 0, 1),
            "activation_k": ([USUAL_ACTIVATION_K] + [3500.0] * branches, 700.0, 0, 12000),
            "log_knee_c_rate": ([log(5)] * (1 + branches), 0.7, log(0.02), log(100)),
            "knee_activation_k": ([2000.0], 1500.0, 0, 12000),
            "log_lead_s": (np.log(np.sqrt(BRANCH_TAUS_S) * 4), 0.7, -5, log(3000)),
            "lead_activation_k": ([3000.0], 1000.0, 0, 12000),
            "log_hysteresis_soc": ([log(0.08)], 0.4, *widths),
            "hysteresis_activation_k": ([500.0], 500.0, 0, 5000),
            "stretch": (np.zeros(len(placements)), np.where(yields, 0.02, 0.001), -0.3, 0.3),
            "shift": (np.zeros(len(placements)), [p.shift_sigma + 1e-6 for p in placements], -0.5, 0.5),
        }
        blocks = [np.array(np.broadcast_arrays(*map(np.asarray, prior)), float) for prior in priors.values()]
        self._names = list(priors)
        self._splits = np.cumsum([block.shape[1] for block in blocks])[:-1]
        self._mean, self._sigma, low, high = np.hstack(blocks)
        self.size = len(self._mean)
        self.bounds = ((low - self._mean) / self._sigma, (high - self._mean) / self._sigma)
        self.free = np.flatnonzero(self._sigma > 1e-5)

    def values(self, scaled: Floats) -> dict[str, Floats]:
        return self.named(self._mean + self._sigma * scaled)

    def deviations(self, scaled: Floats) -> dict[str, Floats]:
        return self.named(self._sigma * scaled)

    def named(self, vector: Floats) -> dict[str, Floats]:
        return dict(zip(self._names, np.split(vector, self._splits), strict=True))


def aligned(soc: Floats, shape: dict[str, Floats], log: int | NDArray[np.int_]) -> Floats:
    """A log's SOC on the profile's axis: shifted, and stretched from the full end."""
    return np.asarray(soc + shape["shift"][log] - (1 - soc) * shape["stretch"][log])

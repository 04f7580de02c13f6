"""Finds the model's parameters by variable projection.

SciPy's trust-region optimiser moves the few nonlinear parameters. At each of its trials the tables,
which are linear, are solved exactly within their limits.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from host_tools.fit.chemistry import Chemistry, Floats
from host_tools.fit.resistance import USUAL_V_PER_C
from host_tools.fit.rows import Rows
from host_tools.fit.shape import Shape
from host_tools.fit.tables import OCV_SOC, TablePrior, Terms, split

_ROUNDS = 4
_TRIALS_PER_ROUND = 8
_NUDGE = 1e-3
# What a row's error is expected to be: a floor, a share of the drop under load, and a doubt about its SOC.
_FLOOR_V, _DROP_SHARE, _SOC_DOUBT = 0.003, 0.06, 0.004


@dataclass(frozen=True)
class Solution:
    shape: dict[str, Floats]
    shape_sigma: dict[str, Floats]
    shape_doubt: dict[
        str, Floats
    ]  # the deviation after the fit over that before: near 1, the logs said nothing
    tables: list[Floats]
    tables_sigma: list[Floats]


class _Problem:
    def __init__(self, rows: Rows, shape: Shape, prior: TablePrior, weights: Floats) -> None:
        self._rows, self._shape, self._prior, self._weights = rows, shape, prior, weights

    def misses(self, scaled: Floats) -> Floats:
        """Solves the tables for `scaled`, and keeps what `jacobian` needs."""
        self.terms = Terms(self._rows, self._shape.values(scaled))
        self._matrix, target = self.terms.matrix(self._weights), self._weights * self._rows.voltage_v
        self.tables, self.covariance = self._prior.solve(self._matrix, target)
        prior_misses = self._prior.matrix @ self.tables - self._prior.target
        return np.asarray(np.r_[self._matrix @ self.tables - target, prior_misses, scaled])

    def jacobian(self, scaled: Floats) -> Floats:
        """Kaufman's form: each parameter's effect, less what the tables can take up of it."""
        here_v = sum(self.terms.voltages_v(self.tables))
        effects = np.zeros((len(self._weights), len(scaled)))
        for index in self._shape.free:
            nudged = scaled + _NUDGE * (np.arange(len(scaled)) == index)
            there_v = sum(Terms(self._rows, self._shape.values(nudged)).voltages_v(self.tables))
            effects[:, index] = self._weights * (there_v - here_v) / _NUDGE
        taken_up = self.covariance @ (self._matrix.T @ effects)
        return np.vstack(
            [effects - self._matrix @ taken_up, -self._prior.matrix @ taken_up, np.eye(len(scaled))]
        )


def solve(rows: Rows, shape: Shape, chemistry: Chemistry, held_v_per_c: float | None) -> Solution:
    """`held_v_per_c` is the resistance to stay near, for logs that do not show it."""
    typical_v_per_c, scaled = held_v_per_c or USUAL_V_PER_C, np.zeros(shape.size)
    usual_v, is_held = chemistry.ocv_v(OCV_SOC), held_v_per_c is not None
    sigma_v = _expected_error_v(usual_v, rows.soc, typical_v_per_c * np.abs(rows.c_rate))
    for _ in range(_ROUNDS):
        prior = TablePrior(chemistry, typical_v_per_c, is_held)
        problem = _Problem(rows, shape, prior, np.sqrt(rows.worth) / sigma_v)
        best = least_squares(
            problem.misses, scaled, problem.jacobian, shape.bounds, ftol=2e-3, max_nfev=_TRIALS_PER_ROUND
        )
        scaled = best.x
        problem.misses(scaled)
        typical_v_per_c = held_v_per_c or 0.6 * float(np.median(split(problem.tables)[2:], axis=1).sum())
        # Reweight: by the model's own drops, and so that what it cannot explain does not bend the rest.
        voltages_v, terms = problem.terms.voltages_v(problem.tables), problem.terms
        drop_v = np.abs(voltages_v[2:]).sum(axis=0)
        sigma_v = _expected_error_v(split(problem.tables)[0], terms.surface_soc, drop_v)
        if is_held:  # else a curve fitted flat at full gives the tail of a charge the say over resistance
            sigma_v = np.maximum(sigma_v, _expected_error_v(usual_v, terms.surface_soc, drop_v))
        sigma_v = np.hypot(sigma_v, (sum(voltages_v) - rows.voltage_v) / 2)
    doubt = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)))
    return Solution(
        shape=shape.values(scaled),
        shape_sigma=shape.deviations(doubt),
        shape_doubt=shape.named(doubt),
        tables=split(problem.tables),
        tables_sigma=split(np.sqrt(np.abs(np.diag(problem.covariance)))),
    )


def _expected_error_v(ocv_v: Floats, soc: Floats, drop_v: Floats) -> Floats:
    spread_v = (np.interp(soc + _SOC_DOUBT, OCV_SOC, ocv_v) - np.interp(soc - _SOC_DOUBT, OCV_SOC, ocv_v)) / 2
    return np.asarray(np.sqrt(_FLOOR_V**2 + (_DROP_SHARE * drop_v) ** 2 + spread_v**2))

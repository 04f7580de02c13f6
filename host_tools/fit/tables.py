"""The parameters on which the voltage depends linearly: the tables over SOC."""

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag, cholesky, solve_triangular
from scipy.optimize import nnls

from host_tools.fit.chemistry import Chemistry, Floats
from host_tools.fit.resistance import USUAL_V_PER_C
from host_tools.fit.rows import Rows
from host_tools.fit.shape import BRANCH_TAUS_S, aligned

# Under load, the surface of the electrodes runs past empty and full.
_EMPTY_END = (-0.1, -0.05, -0.03, -0.015, 0, 0.01, 0.02, 0.03, 0.045, 0.06, 0.08)
_FULL_END = (0.965, 0.98, 0.99, 0.995, 1, 1.04)
OCV_SOC: Floats = np.r_[_EMPTY_END, np.linspace(0.1, 0.95, 35), _FULL_END].round(3)
COARSE_SOC = np.array([0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.45, 0.6, 0.75, 0.9, 1])
LEAST_SLOPE_V = 0.008  # per unit of SOC: the curve must rise, so that it can be inverted
RESISTORS = 1 + len(BRANCH_TAUS_S)
_HELD_FLOORS = [0.0, 0.5] + [0.1] * len(BRANCH_TAUS_S)  # of the hysteresis, R0 and each branch
_CURVE_SOC = 0.03  # how far along the SOC axis a cell may lie from the usual curve
_SIZES = [len(OCV_SOC)] + [len(COARSE_SOC)] * (1 + RESISTORS)
_STARTS = np.cumsum([0, *_SIZES])


def split(tables: Floats) -> list[Floats]:
    """The OCV, the hysteresis, then R0 and each branch in volts per C-rate."""
    return np.split(tables, _STARTS[1:-1])


class Terms:
    """For given nonlinear parameters, where each row looks in each table, and what it multiplies."""

    def __init__(self, rows: Rows, shape: dict[str, Floats]) -> None:
        def arrhenius(activation_k: float) -> Floats:
            return np.exp(activation_k * rows.cold)

        soc = aligned(rows.soc, shape, rows.log)
        lagged = rows.lagged_c_rate(shape["log_tau_s"])
        lead_s = np.exp(shape["log_lead_s"]) @ lagged * arrhenius(shape["lead_activation_k"][0])
        self.surface_soc = soc + lead_s / 3600
        side = rows.side(shape["log_hysteresis_soc"][0]) * arrhenius(shape["hysteresis_activation_k"][0])
        self.factors = [np.ones_like(side), side]
        knees = np.exp(shape["log_knee_c_rate"])[:, None] / arrhenius(shape["knee_activation_k"][0])
        c_rates = [rows.mean_c_rate + shape["instant_share"] * (rows.c_rate - rows.mean_c_rate), *lagged]
        for c_rate, knee, activation_k in zip(c_rates, knees, shape["activation_k"], strict=True):
            self.factors.append(knee * np.arcsinh(c_rate / knee) * arrhenius(activation_k))

    def voltages_v(self, tables: Floats) -> list[Floats]:
        """What each table adds to each row's voltage."""
        ocv_v, *coarse = split(tables)
        return [np.interp(self.surface_soc, OCV_SOC, ocv_v)] + [
            np.interp(self.surface_soc, COARSE_SOC, table) * factor
            for table, factor in zip(coarse, self.factors[1:], strict=True)
        ]

    def matrix(self, weights: Floats) -> sparse.csr_array:
        """The weighted voltages as a linear map of the tables."""
        places = [_locate(self.surface_soc, OCV_SOC)] + [_locate(self.surface_soc, COARSE_SOC)] * (
            len(_SIZES) - 1
        )
        columns, values = [], []
        for start, (below, share), factor in zip(_STARTS, places, self.factors, strict=False):
            columns += [start + below, start + below + 1]
            values += [weights * factor * (1 - share), weights * factor * share]
        row_starts = np.arange(len(weights) + 1) * len(columns)
        entries = (np.array(values).T.ravel(), np.array(columns).T.ravel(), row_starts)
        return sparse.csr_array(entries, shape=(len(weights), _STARTS[-1]))


def _locate(soc: Floats, knots: Floats) -> tuple[Floats, Floats]:
    position = np.interp(soc, knots, np.arange(len(knots)))
    below = np.minimum(position.astype(int), len(knots) - 2)
    return below, position - below


class TablePrior:
    """Smooth tables near the chemistry's usual ones, as rows of a least-squares problem; and their limits."""

    def __init__(self, chemistry: Chemistry, typical_v_per_c: float, is_held: bool) -> None:
        """`is_held` tightens them, for logs in which the OCV could take up the drop under load."""
        usual_v = chemistry.ocv_v(OCV_SOC)
        rise_sigma_v = 0.7 * np.diff(usual_v) + 0.1 * np.diff(OCV_SOC)
        level = np.eye(len(OCV_SOC))[[len(OCV_SOC) // 2]] / chemistry.curve_sigma_v
        if is_held and chemistry.has_one_curve:
            spread_v = (chemistry.ocv_v(OCV_SOC + _CURVE_SOC) - chemistry.ocv_v(OCV_SOC - _CURVE_SOC)) / 2
            level = np.diag(0.5 / np.hypot(chemistry.curve_sigma_v, spread_v))
        blocks = [
            np.vstack([np.diff(np.eye(len(OCV_SOC)), axis=0) / rise_sigma_v[:, None], level]),
            _smooth(0.004 + chemistry.hysteresis_v, 0.001 + 0.15 * chemistry.hysteresis_v),
            *[_smooth((1 if is_held else 2) * typical_v_per_c, 0.12 * typical_v_per_c)] * RESISTORS,
        ]
        levels = [chemistry.hysteresis_v, 0.8 * typical_v_per_c] + [0.28 * typical_v_per_c] * (RESISTORS - 1)
        self.matrix = block_diag(*blocks)
        self.target = self.matrix @ np.r_[usual_v, np.repeat(levels, len(COARSE_SOC))]

        # tables = floor + basis @ x, with x >= 0: the OCV rises, and nothing else is below its floor.
        floors = [0.0, 0.1 * typical_v_per_c] + [0.0] * (RESISTORS - 1)
        if is_held:
            floors = [share * min(typical_v_per_c, USUAL_V_PER_C) for share in _HELD_FLOORS]
        self._floor = np.r_[0.6 + LEAST_SLOPE_V * OCV_SOC, np.repeat(floors, len(COARSE_SOC))]
        self._basis = block_diag(np.tri(len(OCV_SOC)), np.eye(_STARTS[-1] - len(OCV_SOC)))

    def solve(self, matrix: sparse.csr_array, target: Floats) -> tuple[Floats, Floats]:
        """The best tables, and the covariance of those entries that are not held at a limit."""
        normal = (matrix.T @ matrix).toarray() + self.matrix.T @ self.matrix
        right = matrix.T @ target + self.matrix.T @ self.target - normal @ self._floor
        root = cholesky(self._basis.T @ normal @ self._basis)
        above, _ = nnls(root, solve_triangular(root, self._basis.T @ right, trans="T"), maxiter=10000)
        free = self._basis[:, above > 0]
        return self._floor + self._basis @ above, free @ np.linalg.solve(free.T @ normal @ free, free.T)


def _smooth(level_sigma: float, step_sigma: float) -> Floats:
    """Neighbouring knots are alike, though less so towards empty, where resistance climbs."""
    identity = np.eye(len(COARSE_SOC))
    freedom = np.interp(COARSE_SOC[1:], [0.05, 0.3, 0.9, 1], [8, 1, 1, 2])
    return np.vstack([identity / level_sigma, np.diff(identity, axis=0) / (step_sigma * freedom[:, None])])

"""The baseline: what one would write without Cellwise. A two-state EKF for each cell, on 2x2 matrices."""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from firmware.estimators.cell_model import CellModel
    from firmware.estimators.interface import Sample

_KNOTS, _TAU_S = 21, 30.0


class Textbook:
    def __init__(self, np: "Any", model: "CellModel", cells: int) -> None:
        """`np` is ulab's NumPy, or the real one."""
        self._np, self._capacity_as = np, model.capacity_ah * 3600
        socs = [knot / (_KNOTS - 1) for knot in range(_KNOTS)]
        volts = [model.ocv_v(soc) for soc in socs]
        slopes = [
            (volts[min(n + 1, _KNOTS - 1)] - volts[max(n - 1, 0)]) * (_KNOTS - 1) / 2 for n in range(_KNOTS)
        ]
        self._socs, self._volts, self._slopes = np.array(socs), np.array(volts), np.array(slopes)
        self._r0_ohm = model.resistance_ohm(0.5, 25, 0)
        self._r1_ohm = model.resistance_ohm(0.5, 25, 3 * _TAU_S) - self._r0_ohm
        self._q, self._r, self._identity = np.array([[1e-9, 0.0], [0.0, 1e-7]]), 1e-4, np.eye(2)
        self.x = [np.array([[0.5], [0.0]]) for _ in range(cells)]
        self._p = [np.array([[0.01, 0.0], [0.0, 1e-4]]) for _ in range(cells)]

    def step(self, sample: "Sample") -> None:
        np = self._np
        for cell, voltage_v in enumerate(sample.cell_v):
            decay = math.exp(-sample.dt_s / _TAU_S)
            f = np.array([[1.0, 0.0], [0.0, decay]])
            b = np.array([[sample.dt_s / self._capacity_as], [self._r1_ohm * (1 - decay)]])
            x = np.dot(f, self.x[cell]) + b * sample.mean_current_a
            p = np.dot(np.dot(f, self._p[cell]), f.T) + self._q
            h = np.array([[np.interp(x[0], self._socs, self._slopes)[0], 1.0]])
            model_v = np.interp(x[0], self._socs, self._volts)[0] + x[1, 0] + self._r0_ohm * sample.current_a
            gain = np.dot(p, h.T) / (np.dot(np.dot(h, p), h.T)[0, 0] + self._r)
            self.x[cell] = x + gain * (voltage_v - model_v)
            self._p[cell] = np.dot(self._identity - np.dot(gain, h), p)

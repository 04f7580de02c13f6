"""How the weakest cell's voltage would answer a change of current."""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.estimators.cell_model import CellModel
    from firmware.estimators.interface import Sample

TIMES_S = (0, 2, 10, 30)


class Response:
    """A current I, held from now on, moves the voltage by `ohm[n] * (I - level_a[n])` in `TIMES_S[n]`.

    The open-circuit voltage moves besides. `level_a` is the current that would leave the voltage level.
    """

    def __init__(self, model: "CellModel") -> None:
        self._taus_s = model.taus_s
        self._lagged_a = [0.0] * len(model.taus_s)  # through the resistor of each RC branch
        self.ohms = [0.0] + self._lagged_a
        self.ohm = [0.0] * len(TIMES_S)
        self.level_a = [0.0] * len(TIMES_S)

    def set_ohms(self, ohms: "list[float]") -> None:
        """R0, then the resistance of each branch."""
        self.ohms, self._parts = ohms, []
        for n, time_s in enumerate(TIMES_S):
            parts = [ohm * (1 - math.exp(-time_s / tau_s)) for ohm, tau_s in zip(ohms[1:], self._taus_s)]
            self._parts.append(parts)
            self.ohm[n] = ohms[0] + sum(parts)

    def follow(self, sample: "Sample") -> None:
        lagged_a, mean_a = self._lagged_a, sample.mean_current_a
        for k, tau_s in enumerate(self._taus_s):
            lagged_a[k] = mean_a + (lagged_a[k] - mean_a) * math.exp(-sample.dt_s / tau_s)

    def look_ahead(self, current_a: float) -> None:
        """Sets `level_a`."""
        lagged_a = self._lagged_a
        self.level_a[0] = current_a
        ohmic_v = self.ohms[0] * current_a
        for n in range(1, len(TIMES_S)):
            drop_v, parts = ohmic_v, self._parts[n]
            for k in range(len(parts)):
                drop_v += parts[k] * lagged_a[k]
            self.level_a[n] = drop_v / self.ohm[n]

    def heat_w(self, current_a: float) -> float:
        lagged_a, ohms = self._lagged_a, self.ohms
        heat_w = ohms[0] * current_a * current_a
        for k in range(len(lagged_a)):
            heat_w += ohms[k + 1] * lagged_a[k] * lagged_a[k]
        return heat_w

"""A filter's work at every step: it predicts the voltage along a line, sums it, and learns R0."""

from firmware.compat import const
from firmware.estimators.aekf.current_noise import variance_of_three
from firmware.estimators.saved_state import R0_RANGE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.estimators.aekf.load import Load
    from firmware.estimators.lanes import Lane, Lanes

_FIRST_OHM = const(3)  # in the line, after the constant and the slopes by SOC and by lead
_JUMP_NOISE_V = 0.014
_JUMP_ERROR_SHARE = 0.7  # so that one large jump, which may be a glitch, counts little more than a fair one
_MOST_R0_STEP = 0.2


class Tracker:
    def __init__(self, lanes: "Lanes", load: "Load", r0_factor: "Lane", r0_sigma: float) -> None:
        self._lanes, self._load, self.r0_factor = lanes, load, r0_factor
        zero = self._zero = r0_factor * 0.0
        self._r0_variance = zero + r0_sigma * r0_sigma
        self._line = lanes.vector([zero] * (_FIRST_OHM + len(load.drives_a)))
        self._older_v = self._old_v = self._last_v = self._miss_v = self._ohmic_v = zero
        self.model_v = self.sum_v = self.size_sum_v = zero

    def observe(self, voltage_v: "Lane", soc: "Lane", learns_r0: bool) -> None:
        self._older_v, self._old_v, self._last_v = self._old_v, self._last_v, voltage_v
        miss_v, ohmic_v = self._miss_v, self._ohmic_v
        self.model_v, drop_v = self._predict(soc)
        self.sum_v = self.sum_v + voltage_v
        self.size_sum_v = self.size_sum_v + abs(drop_v)
        if learns_r0:
            self._learn_r0(self._ohmic_v - ohmic_v, self._miss_v - miss_v)

    def restart(self, line: "list[Lane]", soc: "Lane") -> None:
        """Opens a window, with the line that its correction gave."""
        self._line = self._lanes.vector(line)
        self.sum_v = self.size_sum_v = self._zero
        self._predict(soc)  # or the next miss would differ from the last by the correction

    def forget_r0(self, variance: "Lane") -> None:
        self._r0_variance = self._r0_variance + variance

    def r0_ohm(self) -> "Lane":
        return self._line[_FIRST_OHM]

    def noise_v2(self) -> "Lane":
        return variance_of_three(self._older_v, self._old_v, self._last_v)

    def _predict(self, soc: "Lane") -> "tuple[Lane, Lane]":
        line, drives_a = self._line, self._load.drives_a
        drop_v = self._ohmic_v = line[_FIRST_OHM] * drives_a[0]
        for branch in range(1, len(drives_a)):
            drop_v = drop_v + line[_FIRST_OHM + branch] * drives_a[branch]
        model_v = line[0] + line[1] * soc + line[2] * self._load.lead + drop_v
        self._miss_v = self._last_v - model_v
        return model_v, drop_v

    def _learn_r0(self, jump_v: "Lane", surprise_v: "Lane") -> None:
        """A jump in current shows R0 apart from all that is slow: a Kalman filter of one state."""
        clip, square_v2 = self._lanes.clip, jump_v * jump_v
        gain = self._r0_variance / (square_v2 * (self._r0_variance + _JUMP_ERROR_SHARE**2) + _JUMP_NOISE_V**2)
        self._r0_variance = self._r0_variance * (1 - gain * square_v2)
        ratio = clip(gain * jump_v * surprise_v, -_MOST_R0_STEP, _MOST_R0_STEP) + 1
        factor = clip(self.r0_factor * ratio, R0_RANGE[0], R0_RANGE[1])
        ratio, self.r0_factor = factor / self.r0_factor, factor
        self._line[_FIRST_OHM] = self._line[_FIRST_OHM] * ratio
        ohmic_v = self._ohmic_v * ratio
        self._miss_v, self._ohmic_v = self._miss_v + self._ohmic_v - ohmic_v, ohmic_v

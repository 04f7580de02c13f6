"""What a series string can deliver, from the estimates of its cells."""

from firmware.estimators.interface import Estimator, Sample

_CATCH_UP_S = 120.0  # time constant with which the shown SOC follows the estimate
_MOST_CATCH_UP_PER_S = 0.0005  # 3 points a minute
_IDLE_C_RATE = 0.02


class PackEstimate:
    """The emptiest cell ends a discharge and the fullest ends a charge; `soc` lies between those ends."""

    def __init__(self) -> None:
        self.soc = 0.0
        self.soc_sigma = 1.0
        self.soc_mean = 0.0
        self.soc_min = 0.0
        self.soc_max = 0.0
        self.capacity_ah = 0.0  # what the string can cycle without balancing
        self.soc_shown = 0.0  # for people and inverters: it never steps
        self._showing = False

    def update(self, estimator: Estimator, sample: Sample) -> None:
        """Call after each `start`, `resume` or `step`, with the same sample."""
        socs, sigmas, capacities_ah = estimator.soc(), estimator.soc_sigma(), estimator.capacity_ah()
        held_ah = [soc * capacity_ah for soc, capacity_ah in zip(socs, capacities_ah)]
        room_ah = [capacity_ah - held for held, capacity_ah in zip(held_ah, capacities_ah)]
        least_held_ah, least_room_ah = min(held_ah), min(room_ah)
        self.capacity_ah = least_held_ah + least_room_ah
        # With one cell empty and another full, the string can deliver nothing.
        self.soc = least_held_ah / self.capacity_ah if self.capacity_ah > 0 else 0.0
        # The two limiting cells share a sensor and a model, so their errors are taken to add.
        emptiest_sigma, fullest_sigma = (
            sigmas[held_ah.index(least_held_ah)],
            sigmas[room_ah.index(least_room_ah)],
        )
        cell_ah = min(capacities_ah)
        narrowing = cell_ah / max(self.capacity_ah, 0.01 * cell_ah)
        self.soc_sigma = min(0.5, ((1 - self.soc) * emptiest_sigma + self.soc * fullest_sigma) * narrowing)
        self.soc_mean, self.soc_min, self.soc_max = sum(socs) / len(socs), min(socs), max(socs)
        self._show((sample.mean_current_a - estimator.current_offset_a()) / cell_ah, sample.dt_s)

    def _show(self, c_rate: float, dt_s: float) -> None:
        """Follow the counted charge at once and corrections slowly, never against a clear current."""
        if not self._showing:
            self.soc_shown, self._showing = self.soc, True
            return
        counted = c_rate * dt_s / 3600
        gap = self.soc - self.soc_shown - counted
        most = _MOST_CATCH_UP_PER_S * dt_s
        move = counted + max(-most, min(most, gap * min(1.0, dt_s / _CATCH_UP_S)))
        if abs(c_rate) > _IDLE_C_RATE and move * c_rate < 0:
            move = 0.0
        self.soc_shown = max(0.0, min(1.0, self.soc_shown + move))

"""The string's current and its history, worked out once for all cells. Currents are in C-rates."""

import math

from firmware.estimators.aekf.current_noise import CurrentNoise
from firmware.estimators.cell_model import bend

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.estimators.aekf.tuning import Tuning
    from firmware.estimators.cell_model import CellModel
    from firmware.estimators.interface import Sample, Sensors

_LEAST_JUMP_C_RATE = 0.05


class Window:
    """Sums over the steps since the last correction. `samples` counts those with valid voltages."""

    def __init__(self, resistors: int) -> None:
        self.seconds = self.valid_s = self.peak_c_rate = 0.0
        self.charge = 0.0  # in capacities of a new cell
        self.noise_s2 = self.squares_s2 = 0.0  # weights of the current's noise and of its square in Q
        self.samples = 0
        self.drive_sums_a = [0.0] * resistors
        self.lead_sum = self.charge_sum = 0.0


class Load:
    def __init__(self, model: "CellModel", tuning: "Tuning", sensors: "Sensors", offset: float) -> None:
        self.model, self.tuning, self.sensors = model, tuning, sensors
        stated_offset, error = sensors.current_offset_a / model.capacity_ah, model.profile["error"]
        self.first_offset_sigma = stated_offset * tuning.offset_gain
        self.offset_drift_per_s = (self.first_offset_sigma * tuning.offset_drift_per_day) ** 2 / 86400
        self.noise = CurrentNoise(model.profile, tuning, stated_offset)
        self.error_duration_s = math.sqrt(error["duration_s"] * tuning.usual_duration_s)
        self.soc_shift: float = error["soc_shift"]
        self.whole_lead_h = sum(model.leads_h)
        self.branch_doubts_a2: list[float] = []
        self._instant_share: float = model.profile["resistance"]["instant_share"]
        self.offset = offset  # what the sensor reads at no current
        self.knees: list[float] = []
        self.lagged = [offset] * len(model.taus_s)  # as read, so that a new offset applies to the past too
        self.drives_a = [0.0] * (1 + len(model.taus_s))  # what each of the model's resistances multiplies
        self.lead = self.c_rate = self.peak_c_rate = self.age_s = 0.0
        # The hysteresis, from -1 after a discharge to 1 after a charge; and as it would be at its slowest.
        self.side = self.slow_side = 0.0
        self.side_doubt = 1.0  # what is left of not knowing it at the start
        self.jumped = self.is_moving = False
        self.unknown = [1.0] * len(model.taus_s)  # each branch's share that dates from before the start
        self.past_sigma = self._past = self._early_sum = self._early_size = 0.0
        self.window = Window(len(self.drives_a))

    def step(self, sample: "Sample", dt_s: float) -> None:
        capacity_ah, window = self.model.capacity_ah, self.window
        mean, instant = sample.mean_current_a / capacity_ah, sample.current_a / capacity_ah
        self.c_rate = mean - self.offset
        for branch, tau_s in enumerate(self.model.taus_s):
            keep = math.exp(-dt_s / tau_s)
            self.lagged[branch] = mean + (self.lagged[branch] - mean) * keep
            self.unknown[branch] *= keep
        self.age_s += dt_s
        if self.is_settling():
            self._guess_past(instant - self.offset, dt_s)
        self._drive(mean + (instant - mean) * self._instant_share)
        self.noise.watch(instant, dt_s, sample.voltages_valid)

        window.seconds += dt_s
        window.charge += self.c_rate * dt_s / 3600
        window.peak_c_rate = max(window.peak_c_rate, abs(instant))
        noise_s2 = dt_s * min(dt_s, 1.0)  # a longer step is the mean of many readings
        window.noise_s2 += noise_s2
        window.squares_s2 += noise_s2 * self.c_rate * self.c_rate
        if sample.voltages_valid:
            window.samples += 1
            window.valid_s += dt_s
            window.lead_sum += self.lead
            window.charge_sum += window.charge
            for resistor, drive_a in enumerate(self.drives_a):
                window.drive_sums_a[resistor] += drive_a

    def is_settling(self) -> bool:
        return self.age_s <= self.tuning.settling_s

    def close_window(self, offset_sigma: float) -> None:
        """Brings the slow quantities up to date. The caller opens the next window."""
        window, tuning = self.window, self.tuning
        fading = math.exp(-window.seconds / tuning.load_memory_s)
        self.peak_c_rate = max(window.peak_c_rate, self.peak_c_rate * fading)
        # A current that may be only the sensor's offset must not move the hysteresis.
        self.is_moving = abs(window.charge) > 2 * offset_sigma * window.seconds / 3600
        if self.is_moving:
            self.side = _play(self.side, window.charge, self.model.hysteresis_soc)
            self.slow_side = _play(self.slow_side, window.charge, tuning.slowest_hysteresis_soc)
        self.side_doubt = min(self.side_doubt, 1 - abs(self.side))
        self.noise.measure()
        capacity_ah, self.branch_doubts_a2 = self.model.capacity_ah, []
        for branch, drive_a in enumerate(self.drives_a[1:]):
            settled = bend(self.c_rate, self.knees[branch + 1])
            variance = self.noise.branch_variance(branch, settled, drive_a / capacity_ah)
            self.branch_doubts_a2.append(variance * capacity_ah**2)

    def _guess_past(self, c_rate: float, dt_s: float) -> None:
        tuning, weight_s = self.tuning, dt_s or 1.0
        self._early_sum += c_rate * weight_s
        self._early_size += abs(c_rate) * weight_s
        past = tuning.past_share * self._early_sum / (self.age_s + 1)
        size = tuning.past_share_sigma * self._early_size / (self.age_s + 1)
        for branch, unknown in enumerate(self.unknown):
            self.lagged[branch] += (past - self._past) * unknown
        self._past, self.past_sigma = past, math.sqrt(size * size + tuning.past_sigma_c_rate**2)

    def _drive(self, ohmic: float) -> None:
        drives_a, capacity_ah, lead = self.drives_a, self.model.capacity_ah, 0.0
        before_a, drives_a[0] = drives_a[0], capacity_ah * bend(ohmic - self.offset, self.knees[0])
        jump = (drives_a[0] - before_a) / capacity_ah
        self.jumped = jump * jump > _LEAST_JUMP_C_RATE**2 + 32 * self.noise.variance
        for branch, lead_h in enumerate(self.model.leads_h):
            lagged = self.lagged[branch] - self.offset
            drives_a[branch + 1] = capacity_ah * bend(lagged, self.knees[branch + 1])
            lead += lead_h * lagged
        self.lead = lead


def _play(side: float, charge: float, width_soc: float) -> float:
    return max(-1.0, min(1.0, side + 2 * charge / width_soc))

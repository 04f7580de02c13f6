"""One adaptive filter: of one cell on floats, or of every cell on arrays. See docs/estimation.md."""

import math

from firmware.estimators.aekf.bounds import Bounds
from firmware.estimators.aekf.reading import Reading, dot
from firmware.estimators.aekf.states import DROP, LASTING, OFFSET, PACE, PAST, REST, SOC
from firmware.estimators.saved_state import PACE_RANGE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.estimators.aekf.load import Load
    from firmware.estimators.aekf.tracker import Tracker
    from firmware.estimators.kalman import Kalman
    from firmware.estimators.lanes import Lane

_IGNORED_V2 = 1e6


class CellFilter:
    def __init__(self, load: "Load", kalman: "Kalman", tracker: "Tracker", is_blind: bool) -> None:
        self._load, self.kalman, self.tracker = load, kalman, tracker
        self._lanes, self._tuning = load.model.lanes, load.tuning
        self.soc = kalman.x[SOC]
        zero = self.soc * 0.0
        self.bounds = Bounds(load, kalman, is_blind)
        self.bled = self._carry = self._load_v = self._rest_v = self._past_v = zero
        self._noise_v2 = self.q_soc = self.q_rc_v2 = self.r_v2 = zero

    def count(self) -> None:
        x = self.kalman.x
        self.soc = x[SOC] + x[PACE] * (self._load.window.charge - self.bled)

    def update(self, celsius: "Lane") -> None:
        """Ends a window."""
        load, window, x = self._load, self._load.window, self.kalman.x
        moved = self._move()
        ahead = x[PACE] * (window.charge_sum / max(1, window.samples) - window.charge)
        reading = Reading(load, self.tracker, x, ahead, celsius, self._load_v)
        if window.samples and load.is_settling():
            for _ in range(2):  # the drop depends on the SOC that is sought
                self.bounds.place(reading)
                reading = Reading(load, self.tracker, x, ahead, celsius, self._load_v)
        self._load_v = reading.load_v
        self._add_process_noise(reading, abs(moved) * float(load.is_moving))
        self.bounds.hold_in_range()
        if window.samples:
            self.bounds.hold_to_voltage(reading)
            self._correct(reading)
        x[PACE] = self._lanes.clip(x[PACE], PACE_RANGE[0], PACE_RANGE[1])
        self._reopen(reading)

    def _move(self) -> "Lane":
        kalman, x, window = self.kalman, self.kalman.x, self._load.window
        charge, self.bled = window.charge - self.bled, self.bled * 0.0
        moved = x[PACE] * charge
        # In single precision a small current would vanish in the sum, so its remainder is carried.
        owed, before = moved + self._carry, x[SOC]
        x[SOC] = before + owed
        self._carry = owed - (x[SOC] - before)
        kalman.couple(SOC, PACE, charge)
        kalman.couple(SOC, OFFSET, x[PACE] * (-window.seconds / 3600))
        return moved

    def _add_process_noise(self, reading: Reading, travel: "Lane") -> None:
        kalman, load, tuning, exp = self.kalman, self._load, self._tuning, self._lanes.exp
        seconds, keep = load.window.seconds, math.exp(-load.window.seconds / load.error_duration_s)
        q_soc = load.noise.soc_variance(load.window.noise_s2, load.window.squares_s2)
        q_soc += tuning.soc_drift_per_s * seconds
        kalman.add_variance(SOC, q_soc)
        kalman.add_variance(OFFSET, load.offset_drift_per_s * seconds)
        kalman.add_variance(PACE, travel * (kalman.x[PACE] * tuning.capacity_drift) ** 2)
        kalman.fade(DROP, exp(travel / -tuning.drop_memory_soc), tuning.drop_sigma**2)
        kalman.fade(REST, exp(travel / -tuning.rest_memory_soc), 1.0)
        kalman.fade(LASTING, keep, reading.lasting_v2)
        branch_v2 = dot([ohm * ohm for ohm in reading.ohms[1:]], load.branch_doubts_a2) * (1 - keep) ** 2
        kalman.add_variance(LASTING, branch_v2)
        self.tracker.forget_r0(travel * (tuning.r0_sigma**2 / 4))
        if seconds:
            self.q_soc = travel * 0.0 + q_soc / seconds
            self.q_rc_v2 = (reading.lasting_v2 * (1 - keep * keep) + branch_v2) / seconds

    def _correct(self, reading: Reading) -> None:
        load, tuning, x, window = self._load, self._tuning, self.kalman.x, self._load.window
        ocv_v, slope_v, bend_v = reading.chord(x[SOC], self.kalman.sigma(SOC))
        shift_v = slope_v * (reading.faded_soc + load.soc_shift * tuning.shift_gain)
        self._rest_v = self._lanes.sqrt(reading.rest_v2 + shift_v * shift_v)
        self._past_v = reading.past_v + slope_v * reading.past_soc
        # An offset is a current that has flowed for ever, so every branch has settled on it.
        offset_v = sum(reading.ohms) * load.model.capacity_ah
        offset_v = offset_v + slope_v * reading.lead_factor * load.whole_lead_h
        errors = [(DROP, reading.drop_v), (LASTING, 1.0), (REST, self._rest_v), (PAST, self._past_v)]
        miss_v = reading.ocv_v - ocv_v
        for state, error_v in errors:
            miss_v = miss_v - x[state] * error_v
        if window.samples == 1:
            self.tracker.model_v = self.tracker.sum_v - miss_v  # after a long step the line is stale

        if load.noise.is_steady:
            self._noise_v2 = self.tracker.noise_v2() * tuning.measured_noise_gain
        self.r_v2 = self._noise_v2 + load.sensors.voltage_v**2
        model_v2 = reading.quick_v2 + (bend_v * tuning.bend_gain) ** 2
        shortness = max(1.0, tuning.period_s / max(1.0, window.valid_s))
        variance = self.r_v2 / window.samples + model_v2 * shortness
        if load.is_settling():
            variance = variance + self.bounds.blind * _IGNORED_V2  # this voltage has placed the SOC already
        slopes = [(SOC, slope_v), (OFFSET, -offset_v)] + errors
        self.kalman.correct(slopes, miss_v, variance, tuning.outlier_sigmas)

    def _reopen(self, reading: Reading) -> None:
        """Gives the tracker the line along which to predict, through the corrected states."""
        x, window, ocv_v = self.kalman.x, self._load.window, self._load.model.ocv_v
        soc = self.soc = x[SOC]
        surface = soc + reading.lead_factor * self._load.lead
        here_v = ocv_v(surface)
        slope_v = (ocv_v(surface + 0.002) - ocv_v(surface - 0.002)) / 0.004
        ohmic_v = reading.ohms[0] * (window.drive_sums_a[0] / max(1, window.samples))
        errors_v = x[DROP] * ohmic_v + x[LASTING] + x[REST] * self._rest_v + x[PAST] * self._past_v
        line = [here_v - slope_v * surface + reading.hysteresis_v + errors_v, slope_v]
        line += [slope_v * reading.lead_factor, reading.ohms[0]]
        self.tracker.restart(line + [ohm * (x[DROP] + 1) for ohm in reading.ohms[1:]], soc)

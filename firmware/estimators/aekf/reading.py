"""What a window's mean voltage says about a cell, and how far the model may be wrong about it."""

import math

from firmware.estimators.aekf.states import PACE, SOC

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.estimators.aekf.load import Load
    from firmware.estimators.aekf.tracker import Tracker
    from firmware.estimators.lanes import Lane


def dot(left: "list[Lane]", right: "list[Lane]") -> "Lane":
    total = left[0] * right[0]
    for index in range(1, len(left)):
        total = total + left[index] * right[index]
    return total


class Reading:
    """The model, looked up once per correction at the mean of the window."""

    def __init__(
        self,
        load: "Load",
        tracker: "Tracker",
        x: "list[Lane]",
        ahead: "Lane",
        celsius: "Lane",
        load_v: "Lane",
    ) -> None:
        """`x` is the state at the window's end, and `ahead` leads from its SOC to the window's mean.

        `load_v` is the recent size of the drop, as the last reading gave it.
        """
        model, tuning, window = load.model, load.tuning, load.window
        self._model, self._tuning, samples = model, tuning, max(1, window.samples)
        self.lead_factor = model.lead_factor(celsius)
        self.lead = self.lead_factor * (window.lead_sum / samples) + ahead
        surface = x[SOC] + self.lead
        ohms = self.ohms = model.ohms(surface, celsius)
        ohms[0] = ohms[0] * tracker.r0_factor
        self.drop_v = dot(ohms, window.drive_sums_a) / samples
        gap_v = model.hysteresis_v(surface, celsius)
        self.hysteresis_v = gap_v * load.side
        self.ocv_v = tracker.sum_v / samples - self.drop_v - self.hysteresis_v

        rest_v, share = model.error(surface)
        unsure_v = gap_v * (tuning.hysteresis_gain * (1 - load.side * load.slow_side) / 2)
        self.rest_v2 = _square(rest_v * tuning.rest_gain) + unsure_v * unsure_v + tuning.rest_floor_v**2
        share2 = _square(share * tuning.share_gain) + _uncovered_share2(load, celsius)
        size_v = model.lanes.maximum(tracker.size_sum_v / samples, abs(self.drop_v))
        self.load_v = size_v + (load_v - size_v) * math.exp(-window.seconds / tuning.load_memory_s)
        self.lasting_v2 = share2 * _square(self.load_v * tuning.lasting_gain) + tuning.lasting_floor_v**2
        present_v2 = share2 * size_v * size_v
        self.quick_v2 = present_v2 * tuning.quick_gain**2 + tuning.quick_floor_v**2

        # Some of the capacity that a cell has lost under load is still there at rest, and shows.
        resting = max(0.0, 1 - abs(load.c_rate) / tuning.faded_c_rate)
        self.faded_soc = abs((x[PACE] - 1) * (1 - x[SOC])) * (tuning.faded_share * resting)

        # What one deviation of the current before the start still adds to the drop and to the lead.
        self.past_v = dot(ohms[1:], load.unknown) * (load.past_sigma * model.capacity_ah)
        self.past_v = self.past_v + gap_v * (load.side_doubt * tuning.past_side_sigma)
        self.past_soc = self.lead_factor * (dot(model.leads_h, load.unknown) * load.past_sigma)

        under_load_v2 = self.lasting_v2 + present_v2 * 2 + _square(self.drop_v * tuning.drop_sigma)
        self._sigma_v = model.lanes.sqrt(self.rest_v2 + under_load_v2 + _square(self.past_v))

    def soc(self, sigmas: float) -> "Lane":
        """The SOC that the voltage shows, if the model is out by so many deviations."""
        return self._model.soc_at(self.ocv_v + self._sigma_v * sigmas) - self.lead

    def chord(self, soc: "Lane", sigma: "Lane") -> "tuple[Lane, Lane, Lane]":
        """The OCV at `soc`, its slope across the uncertainty, and how far that chord lies above it.

        On a plateau the local slope would hide the steep part that the SOC may really be on.
        """
        lanes, ocv_v, tuning = self._model.lanes, self._model.ocv_v, self._tuning
        span = lanes.maximum(sigma * tuning.span_sigmas, tuning.least_span_soc)
        reach = tuning.overrun_soc + 0.01
        low, high = lanes.maximum(soc - span, -reach), lanes.minimum(soc + span, 1 + reach)
        low_v, here_v = ocv_v(low + self.lead), ocv_v(soc + self.lead)
        slope_v = (ocv_v(high + self.lead) - low_v) / (high - low)
        return here_v, slope_v, low_v + slope_v * (soc - low) - here_v


def _square(x: "Lane") -> "Lane":
    return x * x


def _uncovered_share2(load: "Load", celsius: "Lane") -> "Lane":
    """Beyond the currents and temperatures of its tests, the model is a guess."""
    model, tuning, covered = load.model, load.tuning, load.model.profile["covered"]
    overload = max(0.0, load.peak_c_rate / covered["c_rate"] - 1) * tuning.share_per_overload
    nearest_c = model.lanes.clip(celsius, covered["coldest_c"], covered["warmest_c"])
    outside = (model.cold(celsius) - model.cold(nearest_c)) * tuning.share_per_coldness
    return outside * outside + (overload**2 + tuning.share_floor**2)

"""The adaptive extended Kalman filter of da Silva et al. (2024), with what real cells need added.

This file runs a string of cells: it cuts time into windows, and has the cells agree on the sensor's offset.
"""

import math

from firmware.estimators.aekf.cell_filter import CellFilter
from firmware.estimators.aekf.load import Load, Window
from firmware.estimators.aekf.states import OFFSET, PACE, SOC
from firmware.estimators.aekf.tuning import Tuning
from firmware.estimators.cell_model import CellModel
from firmware.estimators.interface import Estimator, Sample, Sensors
from firmware.estimators.kalman import TINY, Kalman
from firmware.estimators.saved_state import FORMAT, check_state, short, side_at

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from firmware.estimators.lanes import Lanes
    from firmware.schema import Profile


class Aekf(Estimator):
    def __init__(
        self, cell: "Profile", cells: int, sensors: Sensors, lanes: "Lanes", tuning: "Tuning | None" = None
    ) -> None:
        self._model, self._cells, self._sensors = CellModel(cell, lanes), cells, sensors
        self._lanes, self._tuning = lanes, tuning or Tuning()

    def start(self, sample: Sample, soc: "list[float] | None" = None) -> None:
        known = [0.5] * self._cells if soc is None else [max(0.0, min(1.0, float(z))) for z in soc]
        self._begin(sample, {"soc": known}, soc is None)

    def resume(self, sample: Sample, state: "dict[str, Any]") -> None:
        self._begin(sample, state, False)

    def _begin(self, sample: Sample, state: "dict[str, Any]", is_blind: bool) -> None:
        model, tuning, lanes, sensors = self._model, self._tuning, self._lanes, self._sensors
        capacity_ah = model.capacity_ah
        state = check_state(state, self._cells, capacity_ah)
        load = self._load = Load(model, tuning, sensors, state["offset_a"] / capacity_ah)
        self._take_temperatures(sample)
        load.side, load.slow_side = state["hysteresis"] or [side_at(sum(state["soc"]) / self._cells)] * 2

        pace_sigma = state["capacity_sigma"]
        if pace_sigma is None:
            doubts = (sensors.current_gain, model.profile["capacity_sigma"], tuning.capacity_sigma)
            pace_sigma = math.sqrt(sum(doubt * doubt for doubt in doubts))
        # The sensor may have drifted or been zeroed since, so a saved offset is as doubtful as a new one.
        self._offset_sigma = load.first_offset_sigma
        sigmas = [max(tuning.saved_soc_sigma, state["soc_sigma"]), self._offset_sigma]
        sigmas += [pace_sigma * tuning.capacity_gain, tuning.drop_sigma, 0.0, 1.0, 1.0]
        paces = [capacity_ah / ah for ah in state["capacity_ah"] or [capacity_ah] * self._cells]
        per_cell = (state["soc"], paces, state["r0_factor"] or [1.0] * self._cells)
        self._filters = [
            CellFilter(load, Kalman(lanes, [soc, 0.0, pace, 0.0, 0.0, 0.0, 0.0], sigmas), r0_factor, is_blind)
            for soc, pace, r0_factor in zip(*[lanes.spread(values) for values in per_cell])
        ]
        self._trackers = [cell.tracker for cell in self._filters]
        self._q_soc = 0.0
        self._take(sample, 0.0)
        for _ in self._updating(sample):
            pass
        if sum(lanes.total(cell.bounds.blind) for cell in self._filters) > self._cells / 2:
            load.side = load.slow_side = side_at(sum(self.soc()) / self._cells)

    def step(self, sample: Sample) -> None:
        for _ in self.stepping(sample):
            pass

    def stepping(self, sample: Sample) -> "Iterator[None]":
        period_s, load = self._tuning.period_s, self._load
        if sample.dt_s >= period_s and load.window.seconds:
            yield from self._updating(sample)  # samples from either side of a gap have no useful mean
        self._take(sample, sample.dt_s)
        # The margin keeps a rounding error from moving the window's end by a step.
        if load.window.seconds >= 0.997 * period_s:
            yield from self._updating(sample)

    def _take(self, sample: Sample, dt_s: float) -> None:
        load, trackers, spread = self._load, self._trackers, self._lanes.spread
        load.step(sample, dt_s)
        if any(sample.bleed_a):
            per_a = dt_s / (3600 * self._model.capacity_ah)
            for tracker, bleed_a in zip(trackers, spread(sample.bleed_a)):
                tracker.bled = bleed_a * per_a + tracker.bled
        voltages_v = spread(sample.cell_v) if sample.voltages_valid else [None] * len(trackers)
        for index in range(len(trackers)):
            trackers[index].step(load, voltages_v[index])

    def _updating(self, sample: Sample) -> "Iterator[None]":
        """Ends a window, and yields after each filter. Meanwhile the getters give the SOC as counted."""
        load, capacity_ah, total = self._load, self._model.capacity_ah, self._lanes.total
        summary = load.close_window(self._offset_sigma)
        if sample.voltages_valid:
            self._take_temperatures(sample)
        for cell, celsius in zip(self._filters, self._celsius):
            cell.update(summary, celsius)
            yield
        self._agree_on_offset()
        if load.window.seconds:
            self._q_soc = summary.q_soc / load.window.seconds
        load.window = Window(len(load.drives_a))
        load.r0_ohm = sum([total(tracker.r0_ohm()) for tracker in self._trackers]) / self._cells
        for tracker in self._trackers:
            tracker.step(load, None)
        self._sigmas = self._gather(lambda cell: cell.kalman.sigma(SOC))
        self._capacities_ah = self._gather(lambda cell: capacity_ah / cell.kalman.x[PACE])

    def _take_temperatures(self, sample: Sample) -> None:
        self._celsius = self._lanes.spread(list(sample.temperature_c))
        self._load.knees = self._model.knees_c_rate(sum(sample.temperature_c) / self._cells)

    def _agree_on_offset(self) -> None:
        """All cells share one sensor, so each takes the mean of their findings, weighted by precision.

        They share the model's errors too, so agreeing makes none of them surer.
        """
        total, weighted, weights = self._lanes.total, 0.0, 0.0
        for cell in self._filters:
            weight = 1 / (abs(cell.kalman.variance(OFFSET)) + TINY)
            weighted, weights = weighted + total(weight * cell.kalman.x[OFFSET]), weights + total(weight)
        change = weighted / weights
        for cell in self._filters:
            cell.kalman.push(OFFSET, change - cell.kalman.x[OFFSET])
            cell.kalman.x[OFFSET] = cell.kalman.x[OFFSET] * 0.0
        self._load.offset += change
        self._offset_sigma = math.sqrt(self._cells / weights)

    def _gather(self, value: "Any") -> "list[float]":
        return self._lanes.gather([value(cell) for cell in self._filters])

    def state(self) -> "dict[str, Any]":
        return {
            "format": FORMAT,
            "soc": short(self.soc()),
            "soc_sigma": short([min(1.0, max(self._sigmas))])[0],
            "capacity_ah": short(self._capacities_ah),
            "capacity_sigma": short([max(self._gather(lambda cell: cell.kalman.sigma(PACE)))])[0],
            "r0_factor": short(self._gather(lambda cell: cell.tracker.r0_factor)),
            "offset_a": short([self.current_offset_a()])[0],
            "hysteresis": short([self._load.side, self._load.slow_side]),
        }

    def soc(self) -> "list[float]":
        clip = self._lanes.clip
        return self._lanes.gather([clip(tracker.soc, 0.0, 1.0) for tracker in self._trackers])

    def soc_sigma(self) -> "list[float]":
        return list(self._sigmas)

    def voltage_model_v(self) -> "list[float]":
        return self._lanes.gather([tracker.model_v for tracker in self._trackers])

    def capacity_ah(self) -> "list[float]":
        return list(self._capacities_ah)

    def r0_ohm(self) -> "list[float]":
        return self._lanes.gather([tracker.r0_ohm() for tracker in self._trackers])

    def current_offset_a(self) -> float:
        return self._load.offset * self._model.capacity_ah

    def noise(self) -> "dict[str, list[float]]":
        return {
            "q_soc": [self._q_soc] * self._cells,
            "q_rc_v2": self._gather(lambda cell: cell.q_rc_v2),
            "r_v2": self._gather(lambda cell: cell.noise_v2 + self._sensors.voltage_v**2),
        }

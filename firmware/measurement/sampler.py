"""Turns the integer readings into the sample that an estimator takes."""

import time
from array import array

from firmware.drivers.thermistor import OPEN, SHORTED
from firmware.estimators.interface import Sample
from firmware.measurement.current import counted
from firmware.measurement.readings import CODES_PER_V

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from firmware.measurement.current import CurrentMeter
    from firmware.measurement.readings import Readings


class Sampler:
    def __init__(self, readings: "Readings", meter: "CurrentMeter", bleed_ohm: float) -> None:
        self._readings, self._meter, self._bleed_ohm = readings, meter, bleed_ohm
        self._sample = Sample(len(readings.cell_codes))
        self.taken_ms: "Any" = time.ticks_add(meter.taken_ms, -1)  # of the last sample
        self._charge_mas = meter.charge_mas
        self._bled_ms = array("H", readings.bled_ms)

    def take(self) -> Sample:
        """What has happened since the last call, up to the latest trusted reading or else up to now."""
        readings, sample = self._readings, self._sample
        sample.voltages_valid = readings.is_trusted and time.ticks_diff(readings.taken_ms, self.taken_ms) > 0
        source = readings if sample.voltages_valid else self._meter
        dt_ms = max(1, time.ticks_diff(source.taken_ms, self.taken_ms))
        sample.dt_s = dt_ms / 1000
        sample.mean_current_a = counted(source.charge_mas, self._charge_mas) / dt_ms
        sample.current_a = source.current_ma / 1000
        self.taken_ms, self._charge_mas = source.taken_ms, source.charge_mas

        cells, sensors = len(sample.cell_v), len(readings.temperatures_dc)
        for cell in range(cells):
            cell_v = sample.cell_v[cell] = readings.cell_codes[cell] / CODES_PER_V
            bled_ms = (readings.bled_ms[cell] - self._bled_ms[cell]) & 0xFFFF
            self._bled_ms[cell] = readings.bled_ms[cell]
            sample.bleed_a[cell] = cell_v / self._bleed_ohm * bled_ms / dt_ms if bled_ms else 0.0
            # Thermistors are taken to be spread evenly along the string, in order.
            temperature_dc = readings.temperatures_dc[cell * sensors // cells]
            if OPEN < temperature_dc < SHORTED:
                sample.temperature_c[cell] = temperature_dc / 10
            else:
                sample.voltages_valid = False
        return sample

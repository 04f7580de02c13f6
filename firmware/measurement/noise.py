"""Self-diagnosis: names a channel whose noise has risen abruptly (da Silva et al., 2024).

The filter discards noisy windows as transients, so a failing channel never raises its R. Here the
discarded windows are counted while the current is steady, when no transient explains them.
"""

from array import array

from firmware.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.measurement.readings import Readings
    from firmware.measurement.signals import Signal

_WARM_UP = const(32)  # windows in which the usual noise is learnt without being judged
_FINE = const(8)  # the usual noise is kept in 1/256 of a code
_SLOWLY = const(8)  # and follows over 256 windows
_TIMES_USUAL = const(4)
_CELL_FLOOR = const(40)  # 4 mV: above a step of the coarsest monitor
_SENSOR_FLOOR = const(1000)  # 10 mV at the pin
_DISCARD_SCORE = const(4)  # a kept window takes off one, so the score rises once a fifth are discarded
_NOISY_SCORE = const(48)
_MOST_SCORE = const(96)


class NoiseWatch:
    """Channel 0 is the current sensor, and channel n is cell n."""

    def __init__(self, readings: "Readings", noisy: "Signal", steady_ma: int) -> None:
        self._readings, self._noisy, self._steady_ma = readings, noisy, steady_ma
        channels = len(readings.cell_codes) + 1
        self._last_codes = array("H", readings.cell_codes)
        self._last_steps = array("i", [0] * (channels - 1))
        self._bends = array("i", self._last_steps)
        self._usual = array("i", [0] * channels)
        self._scores = bytearray(channels)
        self._last_ma = self._steady_readings = self._windows = 0

    def update(self, sensor_scatter: int) -> None:
        readings, bends = self._readings, self._bends
        is_steady = abs(readings.current_ma - self._last_ma) <= self._steady_ma
        self._steady_readings = min(self._steady_readings + 1, 3) if is_steady else 0
        self._last_ma = readings.current_ma

        # The second difference of three readings ignores a cell's drift.
        total = 0
        for cell in range(len(bends)):
            step = readings.cell_codes[cell] - self._last_codes[cell]
            bends[cell] = step - self._last_steps[cell]
            total += bends[cell]
            self._last_codes[cell], self._last_steps[cell] = readings.cell_codes[cell], step
        if self._steady_readings < 3:
            return

        common = total // len(bends) if len(bends) > 2 else 0  # ripple moves all cells alike
        self._judge(0, sensor_scatter, _SENSOR_FLOOR)
        worst = 0
        for cell in range(len(bends)):
            self._judge(cell + 1, abs(bends[cell] - common), _CELL_FLOOR)
            if self._scores[cell + 1] > self._scores[worst]:
                worst = cell + 1
        self._windows = min(self._windows + 1, _WARM_UP)
        if self._scores[worst] < _NOISY_SCORE:
            self._noisy.set(0)
        elif not self._noisy.value:  # the first to rise is the source: the others feel only a share of it
            self._noisy.set(1, worst or "current")

    def _judge(self, channel: int, noise: int, floor: int) -> None:
        usual, score = self._usual[channel], self._scores[channel]
        if self._windows < _WARM_UP:
            self._usual[channel] += ((noise << _FINE) - usual) // (self._windows + 1)
        elif noise > floor + (_TIMES_USUAL * usual >> _FINE):
            self._scores[channel] = min(score + _DISCARD_SCORE, _MOST_SCORE)
        elif score:
            self._scores[channel] = score - 1
        else:
            self._usual[channel] += ((noise << _FINE) - usual) >> _SLOWLY

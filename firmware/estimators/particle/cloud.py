"""Weighted particles of one quantity, on lanes. Each is held as its distance from their mean."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from firmware.estimators.lanes import Lane, Lanes


class Cloud:
    def __init__(self, lanes: "Lanes", count: int, sigma: float) -> None:
        """Spread evenly, with that standard deviation."""
        self._lanes, self._count, self.variance = lanes, count, sigma * sigma
        pitch = sigma * (12 / (count * count - 1)) ** 0.5
        self._fill([(place - (count - 1) / 2) * pitch for place in range(count)])

    def _fill(self, values: "list[float]") -> None:
        lanes = self._lanes
        self._values = lanes.vector(lanes.spread(values))
        self._weights = lanes.vector(lanes.spread([1 / self._count] * self._count))

    def jitter(self, normals: "list[Lane]", sigma: float) -> None:
        values = self._values
        for lane, normal in enumerate(normals):
            values[lane] = values[lane] + normal * sigma

    def weigh(self, miss: "Callable[[Lane], Lane]", width: float) -> float:
        """Weighs each particle by Cauchy's likelihood of its miss. Returns how far the mean has moved."""
        values, weights, total, scale = self._values, self._weights, self._lanes.total, 0.0
        for lane, value in enumerate(values):
            weights[lane] = weights[lane] / ((miss(value) / width) ** 2 + 1)
            scale += total(weights[lane])
        for lane, weight in enumerate(weights):
            weights[lane] = weight / scale
        return self._centre()

    def _centre(self) -> float:
        values, weights, total = self._values, self._weights, self._lanes.total
        mean = sum(total(weight * value) for weight, value in zip(weights, values))
        for lane, value in enumerate(values):
            values[lane] = value - mean
        self.variance = sum(total(weight * value * value) for weight, value in zip(weights, values))
        return float(mean)

    def resample(self, start: float) -> None:
        """The low-variance method: one comb of even teeth, shifted by `start`, from 0 to 1.

        It runs on floats, as ulab has no cumsum or searchsorted. Sorting first keeps the cloud's shape.
        """
        gather, count, reached = self._lanes.gather, self._count, 0.0
        drawn: list[float] = []
        for value, weight in sorted(zip(gather(self._values), gather(self._weights))):
            reached += weight * count
            while len(drawn) + start < reached and len(drawn) < count:
                drawn.append(value)
        self._fill(drawn + drawn[-1:] * (count - len(drawn)))
        self._centre()  # the draw's own error is no news about the mean

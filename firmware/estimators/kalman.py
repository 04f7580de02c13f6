"""A Kalman filter's state and covariance on lanes, for sparse dynamics and one measurement."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.estimators.lanes import Lane, Lanes

TINY = 1e-18  # keeps a division finite where a state has no variance

_PLACES: "dict[int, list[bytes]]" = {}


def _places(size: int) -> "list[bytes]":
    """Where each entry of the covariance is stored. Only a triangle is, so it cannot lose its symmetry."""
    if size not in _PLACES:
        rows = range(size)
        _PLACES[size] = [bytes([max(i, j) * (max(i, j) + 1) // 2 + min(i, j) for j in rows]) for i in rows]
    return _PLACES[size]


class Kalman:
    def __init__(self, lanes: "Lanes", values: "list[Lane]", sigmas: "list[float]") -> None:
        size, zero = len(values), values[0] * 0.0
        self._lanes = lanes
        self.x = lanes.vector([zero + value for value in values])
        self._p = lanes.vector([zero + 0.0 for _ in range(size * (size + 1) // 2)])  # each changes in place
        self._places = _places(size)
        for state, sigma in enumerate(sigmas):
            self.add_variance(state, sigma * sigma)

    def variance(self, state: int) -> "Lane":
        return self._p[self._places[state][state]] + 0.0  # a copy

    def sigma(self, state: int) -> "Lane":
        return self._lanes.sqrt(self._lanes.maximum(self._p[self._places[state][state]], TINY))

    def add_variance(self, state: int, variance: "Lane") -> None:
        self._p[self._places[state][state]] += variance

    def couple(self, state: int, source: int, factor: "Lane") -> None:
        """The covariance after `state += factor * source`, a later state. The caller moves the state."""
        p, row, source_row = self._p, self._places[state], self._places[source]
        for other in range(len(row)):
            p[row[other]] += p[source_row[other]] * factor
        p[row[state]] += p[row[source]] * factor

    def narrow(self, state: int, factor: "Lane") -> None:
        """The covariance after a state's error is multiplied by `factor`."""
        p, row = self._p, self._places[state]
        for place in row:
            p[place] *= factor
        p[row[state]] *= factor

    def fade(self, state: int, keep: "Lane", settled_variance: "Lane") -> None:
        """A Gauss-Markov step: the state decays to zero, and its variance tends to `settled_variance`."""
        self.x[state] = self.x[state] * keep
        self.narrow(state, keep)
        self._p[self._places[state][state]] += settled_variance * (1 - keep * keep)

    def push(self, state: int, gap: "Lane") -> None:
        """Move one state by `gap`, and the others as far as they are correlated with it."""
        x, p, row = self.x, self._p, self._places[state]
        moved, scale = x[state] + gap, gap / (p[row[state]] + TINY)
        for other in range(len(row)):
            x[other] = x[other] + p[row[other]] * scale
        x[state] = moved

    def correct(
        self, slopes: "list[tuple[int, Lane]]", miss: "Lane", variance: "Lane", sigmas: float
    ) -> None:
        """Take in one measurement. `slopes` holds the nonzero entries of H, and `variance` is R.

        A miss of more than `sigmas` deviations counts as no more than that (Huber's weight).
        """
        x, p, crosses = self.x, self._p, []
        (first, first_slope), others = slopes[0], slopes[1:]
        for row in self._places:
            cross = p[row[first]] * first_slope
            for state, slope in others:
                cross += p[row[state]] * slope
            crosses.append(cross)
        for state, slope in slopes:
            variance = crosses[state] * slope + variance
        variance = self._lanes.maximum(variance, abs(miss) * self._lanes.sqrt(abs(variance)) / sigmas)
        place = 0
        for state in range(len(crosses)):
            gain = crosses[state] / variance
            x[state] = x[state] + gain * miss
            for other in range(state + 1):
                p[place] -= gain * crosses[other]
                place += 1

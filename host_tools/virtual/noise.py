"""Seeded random numbers that are the same on every runtime."""

import math

_TABLE_SIZE = 4099  # a prime, so that no stride of the firmware's sees only a part of the table


class Noise:
    def __init__(self, seed: int) -> None:
        self._state = (seed * 2654435761 + 12345) % 2147483646 + 1
        self._table: list[float] = []
        self._next = 0

    def uniform(self, low: float = 0.0, high: float = 1.0) -> float:
        self._state = self._state * 48271 % 2147483647
        return low + (high - low) * self._state / 2147483648

    def normals(self, count: int) -> "list[float]":
        """Standard normal values: a stretch of a table, from a random place, which is far quicker."""
        if not self._table:
            values = [self._normal() for _ in range(_TABLE_SIZE)]
            mean = sum(values) / _TABLE_SIZE
            self._table = [value - mean for value in values] * 2
        self._state = self._state * 48271 % 2147483647
        start = self._state % _TABLE_SIZE
        return self._table[start : start + count]

    def _normal(self) -> float:
        return math.sqrt(-2 * math.log(self.uniform(1e-9, 1))) * math.cos(self.uniform(0, 2 * math.pi))

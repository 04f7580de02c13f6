"""Seeded random numbers that are the same on every runtime."""

import math

_MODULI, _FACTORS = (30269, 30307, 30323), (171, 172, 170)


class Chance:
    """Wichmann and Hill's generator: its products fit the board's small integers."""

    def __init__(self, seed: int) -> None:
        self._states = [1 + (seed + 7919 * place) % (modulus - 1) for place, modulus in enumerate(_MODULI)]

    def uniform(self) -> float:
        total, states = 0.0, self._states
        for place, modulus in enumerate(_MODULI):
            states[place] = states[place] * _FACTORS[place] % modulus
            total += states[place] / modulus
        return total % 1.0

    def normals(self, count: int) -> "list[float]":
        """In opposite pairs, so that jitter parts a particle from its copy and does not move the mean."""
        values = [0.0] * count
        for place in range(0, count - 1, 2):
            radius = math.sqrt(-2 * math.log(max(1e-6, self.uniform())))
            values[place] = radius * math.cos(2 * math.pi * self.uniform())
            values[place + 1] = -values[place]
        return values

"""The particle filters on whole arrays, with cumsum and searchsorted, and the firmware's random numbers."""

import numpy as np

from firmware.estimators.particle.chance import Chance
from host_tests.references.windowed import Cell, String


class Particles:
    def __init__(self, count, variance):
        even = np.linspace(-1, 1, count)
        self.values, self.weights = even * variance**0.5 / even.std(), np.full(count, 1 / count)

    def variance(self):
        return self.weights @ self.values**2

    def weigh(self, misses, width):
        self.weights = self.weights * width / (width**2 + misses**2)
        self.weights /= self.weights.sum()
        mean = self.weights @ self.values
        self.values = self.values - mean
        return mean

    def resample(self, start):
        order, count = np.argsort(self.values), len(self.values)
        picks = np.searchsorted(np.cumsum(self.weights[order]), (np.arange(count) + start) / count)
        drawn = self.values[order][np.minimum(picks, count - 1)]
        self.values, self.weights = drawn - drawn.mean(), np.full(count, 1 / count)


class ParticleString(String):
    def __init__(self, profile, *arguments):
        self.count, self.chance = profile["particle"]["count"], Chance(profile["particle"]["seed"])
        super().__init__(ParticleCell, profile, *arguments)

    def step(self, row):
        self.drawn = None
        super().step(row)

    def normals(self):
        if self.drawn is None:
            self.drawn = np.array(self.chance.normals(self.count))
        return self.drawn


class ParticleCell(Cell):
    def __init__(self, string, index, soc):
        super().__init__(string, index, soc)
        self.socs, self.paces = Particles(string.count, 0), Particles(string.count, string.pace_sigma**2)
        self.jitter, self.misses, self.since_weighing, self.since_resampling = 0.0, [], index % 4 * 15.0, 0.0
        self.open_span()

    def open_span(self):
        self.first, self.span, self.farthest, self.since_turn = (self.soc, self.sigma), 0.0, 0.0, 0.0

    def variance(self):
        return self.socs.variance() + self.jitter + 1e-10

    def widen(self, keep, variance):
        if keep < 1 or variance > self.variance():
            self.socs = Particles(self.string.count, keep * self.variance() + variance)
            self.jitter, self.misses = 0.0, []
        else:
            self.jitter += variance

    def predict(self, seen, drift):
        s = self.string
        self.span, self.jitter = self.span + self.charge, self.jitter + drift + 0.04**2 * abs(s.travel)
        self.since_turn += s.seconds
        self.since_weighing += s.seconds
        self.since_resampling += s.seconds
        if s.seconds > 43200:
            self.open_span()

    def correct(self, seen):
        s, left, curve = self.string, 1.0, self.string.profile["ocv"]
        self.misses.append((seen.miss, seen.novelty))
        if self.since_weighing >= 0.997 * 60:
            misses, novelties = np.array(self.misses).T
            r = seen.error2 / min(1, novelties.sum())
            left = r / (r + seen.slope**2 * self.variance())
            self.socs.values = self.socs.values + s.normals() * self.jitter**0.5
            volts = np.interp(self.soc + seen.lead + self.socs.values, curve["soc"], curve["voltage_v"])
            measured = seen.ocv - seen.miss + np.average(misses, weights=novelties)
            self.soc += self.socs.weigh(volts - measured, 1.4 * r**0.5)
            self.jitter, self.misses, self.since_weighing = 0.0, [], 0.0
            if self.since_resampling >= 0.997 * 360:
                self.socs.resample(s.chance.uniform())
                self.since_resampling = 0.0
        self.follow_span(seen)
        return left

    def follow_span(self, seen):
        if not self.first[1] or (not self.farthest and self.since_turn > 1260):
            self.open_span()
        elif self.string.travel and abs(self.span) > abs(self.farthest):
            socs = [self.soc, self.model.soc_at(seen.ocv) - seen.lead]
            end = np.average(socs, weights=[self.sigma**-2, seen.slope**2 / seen.error2])
            self.last, self.farthest, self.since_turn = (np.clip(end, 0, 1), self.sigma), self.span, 0.0
        elif self.since_turn >= 1260:
            if abs(self.farthest) >= 0.1:
                self.weigh_capacity(self.farthest, self.last[0] - self.first[0])
            self.first, self.span, self.farthest, self.since_turn = self.last, self.span - self.farthest, 0, 0

    def weigh_capacity(self, charge, change):
        width, s = 0.01 + np.hypot(self.first[1], self.last[1]), self.string
        reach = np.clip((abs(self.pace * charge - change) - width) / (2 * abs(charge)), 0, 0.1)
        self.paces.values = self.paces.values + s.normals() * (0.01 * self.pace * abs(charge) ** 0.5 + reach)
        self.pace += self.paces.weigh((self.pace + self.paces.values) * charge - change, width)
        self.pace = np.clip(self.pace, 0.4, 4)
        self.paces.resample(s.chance.uniform())

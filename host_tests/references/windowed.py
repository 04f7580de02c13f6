"""What the references of `dkf`, `mesc` and `particle` share: the string, its windows and the error model.

They use the firmware's table look-ups, which have their own tests, and none of its filters or constants.
"""

from types import SimpleNamespace

import numpy as np

from firmware.estimators.cell_model import CellModel


class String:
    """Takes rows of dt, mean current, current, validity, and lists of voltages, temperatures and bleeds."""

    period, last_sample_only = 15.0, False

    def __init__(self, cell_type, profile, sensors, row, socs):
        self.profile, self.model, self.sensors = profile, CellModel(profile), sensors
        self.ah, self.taus = profile["capacity_ah"], np.array(self.model.taus_s)
        self.stated = self.offset_variance = (sensors.current_offset_a / self.ah) ** 2
        self.offset = self.age = self.recent = self.jumps = 0.0
        self.lags, self.drives = np.zeros(len(self.taus)), np.zeros(len(self.taus) + 1)
        self.means, self.was_valid, self.steps, self.valid = np.zeros(2), False, [], []
        self.pace_sigma = np.linalg.norm([sensors.current_gain, profile["capacity_sigma"], 0.04])
        self.guess_sides(socs or [0.5])
        self.cells = [cell_type(self, n, soc) for n, soc in enumerate(socs or [0.5] * len(row[4]))]
        self.take_temperatures(row)
        self.take([0.0, *row[1:]])
        self.close()
        if np.mean([cell.place(socs is None) for cell in self.cells]) > 0.5:
            self.guess_sides(self.outputs()[0])
        self.update(row)

    def outputs(self):
        return np.clip([cell.soc for cell in self.cells], 0, 1), [cell.sigma for cell in self.cells]

    def guess_sides(self, socs):
        self.sides = np.full(2, float(np.mean(socs) > 0.97) - float(np.mean(socs) < 0.05))

    def take_temperatures(self, row):
        self.celsius, self.knees = row[5], np.array(self.model.knees_c_rate(np.mean(row[5])))

    def step(self, row):
        if row[0] >= self.period and self.steps:
            self.update(row)
        self.take(row)
        if sum(step[0] for step in self.steps) >= 0.997 * self.period:
            self.update(row)

    def advance(self, c_rate, dt):
        self.lags += (c_rate - self.lags) * -np.expm1(-dt / self.taus)
        return c_rate * dt / 3600

    def doubts(self):
        return np.exp(-self.age / self.taus) * (0.1 + 0.3 * self.recent)

    def take(self, row):
        dt, valid, (mean, instant) = row[0], row[3], np.array(row[1:3]) / self.ah - self.offset
        charge = self.advance(mean, dt)
        ohmic = mean + (instant - mean) * self.profile["resistance"]["instant_share"]
        drives = self.ah * self.knees * np.arcsinh(np.append(ohmic, self.lags) / self.knees)
        jump, self.drives, self.lead = drives[0] - self.drives[0], drives, self.model.leads_h @ self.lags
        shows_r0 = valid and self.was_valid and dt < 35 and abs(jump) > 0.15 * self.ah
        self.jumps, self.was_valid = min(1000, self.jumps + shows_r0), valid
        self.steps.append((dt, charge, abs(ohmic)))
        if self.last_sample_only:
            self.valid = []
        if valid:
            self.valid.append(np.hstack([self.lead, sum(step[1] for step in self.steps), drives, row[4]]))
        for cell, voltage, bleed in zip(self.cells, row[4], row[6], strict=True):
            cell.count(charge - bleed * dt / 3600 / self.ah)
            if valid:
                cell.observe(voltage, jump * shows_r0)

    def close(self):
        steps = np.array(self.steps)
        self.seconds, self.charge = steps[:, :2].sum(axis=0)
        self.age += self.seconds
        self.recent = max(steps[:, 2].max(), self.recent * np.exp(-self.seconds / 150))
        self.travel = self.charge * (abs(self.charge) > 2 * self.offset_variance**0.5 * self.seconds / 3600)
        self.sides = np.clip(
            self.sides + 2 * self.travel / np.array([self.model.hysteresis_soc, 0.25]), -1, 1
        )
        self.offset_variance += self.stated * 0.12**2 * self.seconds / 86400
        self.offset_variance = min(self.stated, self.offset_variance)

    def update(self, row):
        if row[3]:
            self.take_temperatures(row)
        self.close()
        correction, *means = np.mean([cell.update() for cell in self.cells], axis=0)
        before = self.offset
        if self.valid and 0 < self.seconds <= 7200:
            self.means += (means - self.means) * self.seconds / min(self.age, 86400)
            weight, most = 0.5 * self.means[0] / self.means[1], 4 * self.stated**0.5
            self.offset_variance = 1 / (1 / self.offset_variance - weight * self.seconds / 3600)
            self.offset = np.clip(before + self.offset_variance * weight * correction, -most, most)
        for cell in self.cells:
            cell.soc = np.clip(cell.soc + cell.per_offset * (self.offset - before), -0.02, 1.02)
            cell.sigma = min(0.5, np.hypot(cell.spread(), cell.bias))
            cell.miss = cell.last_v - cell.line_v()
        self.steps, self.valid = [], []


class Cell:
    learns_r0_from_jumps = True

    def __init__(self, string, index, soc):
        self.string, self.model, self.index, self.soc = string, string.model, index, soc
        self.pace = self.r0_factor = 1.0
        self.charge = self.load_v = self.gap = self.per_offset = self.bias = self.miss = self.sigma = 0.0
        self.line = np.zeros(len(string.drives) + 3)

    def own_v(self, seen):
        return 0.0

    def count(self, charge):
        self.soc, self.charge = self.soc + self.pace * charge, self.charge + charge

    def line_v(self):
        return self.line @ np.hstack([self.string.drives, 1, self.soc, self.string.lead])

    def observe(self, voltage, jump):
        self.last_v = voltage
        if jump and self.learns_r0_from_jumps:
            jump_v, surprise = self.line[0] * jump, voltage - self.line_v() - self.miss
            rate = np.clip(self.soc / 0.1 - 1, 0, 1) * max(0.02, 1 / (4 + self.string.jumps))
            ratio = 1 + rate * np.clip(surprise * jump_v / (jump_v**2 + 0.02**2), -1, 1)
            self.line[0], self.r0_factor = self.line[0] * ratio, self.r0_factor * ratio
        self.miss = voltage - self.line_v()

    def read(self):
        s, model, celsius = self.string, self.model, self.string.celsius[self.index]
        size, covered = len(s.drives), s.profile["covered"]
        means = np.mean(s.valid, axis=0) if s.valid else np.zeros(2 + size + len(s.cells))
        seen = SimpleNamespace(lead_factor=model.lead_factor(celsius))
        seen.lead = seen.lead_factor * means[0] + self.pace * (means[1] - s.charge)
        surface = self.soc + seen.lead
        seen.ohms, seen.gap_v = np.array(model.ohms(surface, celsius)), model.hysteresis_v(surface, celsius)
        seen.ohms[0] *= self.r0_factor
        drop = seen.ohms @ means[2 : 2 + size]
        seen.ocv = means[2 + size + self.index] - drop - seen.gap_v * s.sides[0]

        rest, share = model.error(surface)
        unsure = seen.gap_v * (1.2 - s.sides.prod()) / 4
        seen.rest2 = np.sum(np.square([2 * rest, unsure, 0.005, s.sensors.voltage_v]))
        outside = model.cold(celsius) - model.cold(
            np.clip(celsius, covered["coldest_c"], covered["warmest_c"])
        )
        overload = max(0, s.recent / covered["c_rate"] - 1)
        share2 = np.sum(np.square([2 * share, 1200 * outside, 0.06 * overload, 0.03]))
        seen.load_v = (abs(drop) * s.seconds + self.load_v * 150) / (s.seconds + 150)
        past = s.doubts()
        seen.quick2, seen.load2 = (
            share2 * drop**2,
            share2 * seen.load_v**2 + (seen.ohms[1:] @ past * s.ah) ** 2,
        )
        seen.shift = seen.lead_factor * (model.leads_h @ past) + s.profile["error"]["soc_shift"]
        return seen

    def allowed(self, seen):
        doubt, margin = 3 * np.sqrt(seen.rest2 + seen.load2 + seen.quick2), 3 * seen.shift + 0.01
        margin += 0.03 * self.string.recent
        low, high = (self.model.soc_at(seen.ocv + way * doubt) + way * margin - seen.lead for way in (-1, 1))
        return np.clip(low, -0.02, 1), np.clip(high, 0, 1.02)

    def place(self, is_blind):
        self.widen(0, 0.01**2)
        low, high = self.allowed(self.read())
        if not is_blind and low <= self.soc <= high:
            return False
        for _ in range(2):
            self.soc = np.clip((low + high) / 2, 0, 1)
            low, high = self.allowed(self.read())
        self.soc = np.clip((low + high) / 2, 0, 1)
        self.widen(0, (high - low) ** 2 / 12)
        return True

    def spread(self):
        return np.sqrt(self.variance() + self.per_offset**2 * self.string.offset_variance)

    def compare(self, seen):
        s, span = self.string, max(2 * self.spread(), 0.004)
        socs = np.array([max(self.soc - span, -0.03), self.soc, min(self.soc + span, 1.03)])
        low, here, high = (self.model.ocv_v(soc + seen.lead) for soc in socs)
        seen.miss, seen.slope = seen.ocv - here, max((high - low) / (socs[2] - socs[0]), 0.01)
        seen.bend2 = 4 * (low + seen.slope * (socs[1] - socs[0]) - here) ** 2
        parts = np.array([seen.load2, seen.rest2 + (seen.slope * seen.shift) ** 2])
        news = np.minimum(1, [s.seconds / 600, s.seconds / 40000 + abs(s.travel) / 0.1])
        seen.error2, seen.novelty = parts.sum(), parts.sum() / (parts / (news + 1e-9)).sum()

    def update(self):
        s, seen, counted, gap, width = self.string, self.read(), self.soc, 0.0, 1.0
        drift = 1e-10 * s.seconds
        if s.seconds > 7200:
            drift += min(0.1, s.offset_variance * (s.seconds / 3600) ** 2)
        else:
            self.per_offset -= self.pace * s.seconds / 3600
        self.predict(seen, drift)
        self.charge, self.load_v = 0.0, seen.load_v
        seen.ocv -= self.own_v(seen)
        if s.valid:
            low, high = self.allowed(seen)
            limits, self.gap = sorted([0, 2 * self.gap]), np.clip(counted, low, high) - counted
            gap, width = np.clip(self.gap, *limits), high - low
        self.soc = np.clip(counted + gap, -0.02, 1.02)
        surprise = min(abs(self.soc - counted), width / 2) ** 2
        self.widen(1, surprise)
        variance, per_offset = self.variance(), self.per_offset
        if s.valid and s.seconds:
            self.compare(seen)
            seen.novelty = max(seen.novelty, surprise / variance)
            left = self.correct(seen)
            self.per_offset *= left
            self.bias = left * self.bias + (1 - left) * min(seen.error2**0.5 / seen.slope, 0.5) / 2
        surface, ocv = self.soc + seen.lead_factor * s.lead, self.model.ocv_v
        slope = (ocv(surface + 0.002) - ocv(surface - 0.002)) / 0.004
        level = ocv(surface) - slope * surface + seen.gap_v * s.sides[0] + self.own_v(seen)
        self.line = np.append(seen.ohms, [level, slope, slope * seen.lead_factor])
        return np.clip(self.soc - counted, -0.05, 0.05), per_offset, variance


class KalmanCell(Cell):
    """The SOC is the first state of the covariance `p`."""

    def widen(self, keep, variance):
        scale = np.diag([keep] + [1] * (len(self.p) - 1))
        self.p = scale @ self.p @ scale
        self.p[0, 0] += variance

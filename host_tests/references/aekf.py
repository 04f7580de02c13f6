"""The adaptive filter as docs/estimation.md states it, in matrix form. It shares no code with the firmware.

Steps are kept in a list and averaged at each correction, and every covariance is a whole matrix.
"""

import numpy as np

Z, B, G, R, P, E, S = range(7)  # SOC, offset, pace, drop, lasting error, resting error, past
UNIT = np.eye(7)


def coldness(celsius):
    return 1 / (celsius + 273.15) - 1 / 298.15


def bent(c_rate, knee):
    return knee * np.arcsinh(c_rate / knee)


def table(section, key, soc, knots=None):
    return np.interp(soc, (knots or section)["soc"], section[key])


class ReferenceCell:
    def __init__(self, string, soc):
        self.s, t, self.blind = string, string.t, soc is None
        self.x = np.array([0.5 if soc is None else soc, 0, 1, 0, 0, 0, 0.0])
        pace = np.linalg.norm([string.sensors.current_gain, string.cell["capacity_sigma"], t.capacity_sigma])
        self.p = np.diag(np.square([t.saved_soc_sigma, string.stated, pace, t.drop_sigma, 0, 1, 1]))
        self.r0, self.r0_var = 1.0, t.r0_sigma**2
        self.level = self.gap = self.noise = self.bled = self.rest_h = self.past_h = 0.0
        self.line, self.volts, self.sizes, self.jumps = np.zeros(3 + len(string.parts)), [], [], []
        self.miss = 0.0

    def soc(self):
        return self.x[Z] + self.x[G] * (self.s.charge - self.bled)

    def observe(self, volts, jump_a):
        self.volts.append(volts)
        self.sizes.append(abs(self.line[3:] @ self.s.drives))
        before, self.miss = self.miss, volts - self.line @ np.r_[1, self.soc(), self.s.lead, self.s.drives]
        if jump_a:
            self.jumps.append((jump_a, self.miss - before))

    def learn_r0(self):
        jumps_a, surprises = np.transpose(self.jumps)
        h, r = self.line[3] * jumps_a, np.diag((0.7 * self.s.mean_r0 * jumps_a) ** 2 + 0.014**2)
        gain = np.linalg.solve(self.r0_var * np.outer(h, h) + r, self.r0_var * h)
        self.r0_var *= 1 - gain @ h
        self.r0 = np.clip(self.r0 * (1 + np.clip(gain @ surprises, -0.2, 0.2)), 0.2, 10)

    def transform(self, matrix, variances):
        self.p = matrix @ self.p @ matrix.T + np.diag(variances)

    def push(self, state, gap):
        self.x = self.x + self.p[state] / self.p[state, state] * gap

    def push_soc(self, gap):
        excess = max(0, gap**2 - self.p[Z, Z])
        self.p[Z, Z] += excess
        self.push(Z, gap)
        return excess / self.p[Z, Z]

    def look_up(self, celsius):
        s, t, cell, x, n = self.s, self.s.t, self.s.cell, self.x, len(self.s.window)
        means = np.mean(s.window, axis=0) if n else np.zeros(2 + len(s.parts))
        cold, covered = coldness(celsius), s.cell["covered"]
        self.lag = np.exp(cold * cell["resistance"]["lead_activation_k"])
        self.lead = self.lag * means[0] + x[G] * (means[1] - s.charge)
        at = x[Z] + self.lead
        tables = [table(part, key, at, s.parts[0]) for part, key in zip(s.parts, s.ohm_keys, strict=True)]
        self.ohms = tables * np.exp(cold * s.each("activation_k")) * np.r_[self.r0, np.ones(len(s.taus))]
        self.drop, self.ohmic = self.ohms @ means[2:], self.ohms[0] * means[2]
        gap = table(cell["hysteresis"], "voltage_v", at) * np.exp(cold * cell["hysteresis"]["activation_k"])
        self.hysteresis = gap * s.sides[0]
        self.ocv = (np.mean(self.volts[-n:]) if n else 0) - self.drop - self.hysteresis
        unsure = t.hysteresis_gain * gap * (1 - s.sides.prod()) / 2
        self.rest = np.linalg.norm([t.rest_gain * table(cell["error"], "rest_v", at), unsure, t.rest_floor_v])
        outside = cold - coldness(np.clip(celsius, covered["coldest_c"], covered["warmest_c"]))
        shares = [t.share_gain * table(cell["error"], "load_share", at), t.share_floor]
        shares += [
            t.share_per_coldness * outside,
            t.share_per_overload * max(0, s.peak / covered["c_rate"] - 1),
        ]
        share, size = np.linalg.norm(shares), max(np.mean(self.sizes) if n else 0, abs(self.drop))
        self.new_level = size + (self.level - size) * np.exp(-s.seconds / t.load_memory_s)
        self.lasting = np.hypot(share * self.new_level, t.lasting_floor_v)
        self.quick = np.hypot(t.quick_gain * share * size, t.quick_floor_v)
        self.faded = t.faded_share * abs((x[G] - 1) * (1 - x[Z])) * max(0, 1 - abs(s.c_rate) / t.faded_c_rate)
        unknown = s.past_sigma * np.exp(-s.age / s.taus)
        self.past_v = self.ohms[1:] @ unknown * s.ah + gap * s.side_doubt * t.past_side_sigma
        self.past_soc = self.lag * s.leads @ unknown
        terms = [self.rest, self.lasting, 2**0.5 * share * size, t.drop_sigma * self.drop, self.past_v]
        self.sigma_v = np.linalg.norm(terms)

    def shown(self, sigmas):
        ocv = self.s.cell["ocv"]
        return (
            np.interp(self.ocv + np.multiply(sigmas, self.sigma_v), ocv["voltage_v"], ocv["soc"]) - self.lead
        )

    def allowed(self, c_rate):
        t, ends = self.s.t, self.shown([-3, 3])
        shifts = (t.bound_margin_soc + 3 * self.s.cell["error"]["soc_shift"]) * np.ones(2)
        shifts[0] *= np.interp(ends[0], [0.95, 0.9875], [1, 0.25])
        margins = shifts + t.bound_margin_per_c_rate * c_rate + 3 * (self.past_soc + self.faded)
        return np.clip(ends + margins * [-1, 1], [-0.02, 0], [1, 1.02])

    def update(self, celsius):
        s, t, charge = self.s, self.s.t, self.s.charge - self.bled
        moved, settling = self.x[G] * charge, s.age <= t.settling_s
        self.transform(
            UNIT + np.outer(UNIT[Z], charge * UNIT[G] - self.x[G] * s.sensed_s / 3600 * UNIT[B]), 0 * self.x
        )
        self.x[Z] += moved
        if self.jumps:
            self.learn_r0()
        self.look_up(celsius)
        for _ in range(2 if settling and s.window else 0):
            self.blind |= abs(np.clip(self.x[Z], *self.allowed(0)) - self.x[Z]) > t.bound_margin_soc
            if self.blind:
                socs = np.clip(self.shown([-t.blind_sigmas, 0, t.blind_sigmas]), 0, 1)
                self.x[Z] = socs @ [0.25, 0.5, 0.25]
                variance = (np.ptp(socs) / 2) ** 2 + self.past_soc**2 + t.saved_soc_sigma**2
                self.transform(np.diag(1 - UNIT[Z]), variance * UNIT[Z])
            self.look_up(celsius)
        self.level = self.new_level
        self.drift(abs(moved) * s.moving)
        self.push_soc(np.clip(self.x[Z], -0.02, 1.02) - self.x[Z])
        if s.window:
            self.bound()
            self.correct(1e6 * (self.blind and settling))
        self.x[G] = np.clip(self.x[G], 0.4, 4)

    def drift(self, travel):
        s, t = self.s, self.s.t
        lives = [travel / t.drop_memory_soc, s.seconds / s.duration, travel / t.rest_memory_soc]
        keep = np.exp(-np.r_[0, 0, 0, lives, 0])
        q = (1 - keep**2) * np.square([0, 0, 0, t.drop_sigma, self.lasting, 1, 0])
        q[Z] = s.q_soc + t.soc_drift_per_s * s.seconds
        q[B] = (s.stated * t.offset_drift_per_day) ** 2 * s.seconds / 86400
        q[G] = (self.x[G] * t.capacity_drift) ** 2 * travel
        q[P] += (1 - keep[P]) ** 2 * (self.ohms[1:] * s.ah) ** 2 @ s.q_branches
        self.x = keep * self.x
        self.transform(np.diag(keep), q)
        self.r0_var += travel * t.r0_sigma**2 / 4

    def bound(self):
        t, (low, high) = self.s.t, self.allowed(self.s.peak)
        before, self.gap = self.gap, np.clip(self.x[Z], low, high) - self.x[Z]
        gap = np.clip(self.gap, *sorted([0, 2 * before]))
        surprise = self.push_soc(gap)
        leap = surprise * ((low + high) / 2 - self.x[Z])
        keep = 1 - surprise * (UNIT[R] + UNIT[E])
        q = (1 - keep**2) * (t.drop_sigma**2 * UNIT[R] + UNIT[E]) + leap**2 * UNIT[Z]
        q += abs(gap) * t.relearning_per_soc * (self.s.stated**2 * UNIT[B] + t.capacity_sigma**2 * UNIT[G])
        self.x = keep * self.x + leap * UNIT[Z]
        self.transform(np.diag(keep), q)
        outside = abs(np.clip(self.x[Z], low, high) - self.x[Z])
        narrowing = min(1, ((high - low) / 4 + 0.002 + outside) / np.sqrt(self.p[Z, Z]))
        self.transform(np.diag(1 + (narrowing - 1) * UNIT[Z]), 0 * q)

    def correct(self, ignored):
        s, t, soc = self.s, self.s.t, self.x[Z]
        span = max(t.span_sigmas * np.sqrt(self.p[Z, Z]), t.least_span_soc)
        ends = np.clip([soc - span, soc + span], -0.03, 1.03)
        ends_v, here_v = (table(s.cell["ocv"], "voltage_v", at + self.lead) for at in (ends, soc))
        slope, bend = np.ptp(ends_v) / np.ptp(ends), np.interp(soc, ends, ends_v) - here_v
        self.rest_h = np.hypot(self.rest, slope * (self.faded + t.shift_gain * s.cell["error"]["soc_shift"]))
        self.past_h = self.past_v + slope * self.past_soc
        offset_h = -self.ohms.sum() * s.ah - slope * self.lag * s.leads.sum()
        h = np.array([slope, offset_h, 0, self.drop, 1, self.rest_h, self.past_h])
        miss = self.ocv - here_v - h[R:] @ self.x[R:]
        if s.steady:
            self.noise = np.var(self.volts[-3:], ddof=1)
        r = (self.noise + s.sensors.voltage_v**2) / len(s.window) + ignored
        r += (self.quick**2 + (t.bend_gain * bend) ** 2) * max(1, t.period_s / max(1, s.valid_s))
        total = h @ self.p @ h + r
        total *= max(1, abs(miss) / np.sqrt(total) / t.outlier_sigmas)
        gain = self.p @ h / total
        self.x, self.p = self.x + gain * miss, (UNIT - np.outer(gain, h)) @ self.p

    def relinearise(self):
        x, at = self.x, self.x[Z] + self.lag * self.s.lead
        reach = np.copysign(np.clip(abs(self.s.charge), 0.002, 0.02), self.s.charge)
        here_v, ahead_v = table(self.s.cell["ocv"], "voltage_v", [at, at + reach])
        slope = (ahead_v - here_v) / reach
        level = here_v - slope * at + self.hysteresis + x[R:] @ [self.ohmic, 1, self.rest_h, self.past_h]
        self.line = np.r_[level, slope, slope * self.lag, self.ohms[0], self.ohms[1:] * (1 + x[R])]
        self.bled, self.sizes, self.jumps = 0.0, [], []

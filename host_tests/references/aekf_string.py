"""The reference filter's string of cells: the current that they share, and the windows."""

import numpy as np

from host_tests.references.aekf import B, ReferenceCell, Z, bent, coldness


class ReferenceString:
    """Takes rows of dt, mean current, current, validity, and lists of voltages, temperatures and bleeds."""

    def __init__(self, cell, sensors, tuning, row, socs=None):
        self.cell, self.sensors, self.t, self.ah = cell, sensors, tuning, cell["capacity_ah"]
        self.parts = [cell["resistance"], *cell["resistance"]["branches"]]
        self.ohm_keys = ["r0_ohm"] + ["ohm"] * (len(self.parts) - 1)
        self.taus, self.leads = self.each("tau_s", 1), self.each("lead_s", 1) / 3600
        self.stated = self.offset_sigma = sensors.current_offset_a / self.ah
        self.duration = np.sqrt(cell["error"]["duration_s"] * tuning.usual_duration_s)
        self.offset = self.age = self.peak = self.noise = self.past = 0.0
        self.lags, self.drives = np.zeros(len(self.taus)), np.zeros(len(self.parts))
        self.side_doubt, self.early, self.recent = 1.0, [], []
        self.cells = [ReferenceCell(self, soc) for soc in socs or [None] * len(row[4])]
        self.guess_sides()
        self.open()
        self.take_temperatures(row)
        self.take([0.0, *row[1:]])
        self.update(row)
        if np.mean([cell.blind for cell in self.cells]) > 0.5:
            self.guess_sides()

    def each(self, key, first=0):
        return np.array([part[key] for part in self.parts[first:]], float)

    def socs(self):
        return np.clip([cell.soc() for cell in self.cells], 0, 1)

    def sigmas(self):
        return np.sqrt([cell.p[Z, Z] for cell in self.cells])

    def guess_sides(self):
        mean = np.mean([cell.x[Z] for cell in self.cells])
        self.sides = np.full(2, float(mean > 0.97) - float(mean < 0.05))

    def take_temperatures(self, row):
        self.celsius, cold = row[5], coldness(np.mean(row[5]))
        self.knees = self.each("knee_c_rate") * np.exp(-cold * self.parts[0]["knee_activation_k"])

    def open(self):
        self.window, self.steps, self.seconds, self.valid_s, self.charge = [], [], 0.0, 0.0, 0.0
        self.was_valid, self.sensed_s = False, 0.0

    def step(self, row):
        if row[0] >= self.t.period_s and self.steps:
            self.update(row)
        self.take(row)
        if self.seconds >= 0.997 * self.t.period_s:
            self.update(row)

    def take(self, row):
        dt, mean, instant, valid, t = row[0], row[1] / self.ah, row[2] / self.ah, row[3], self.t
        is_pause = dt > 7200 and mean == 0
        mean, instant = (self.offset, self.offset) if is_pause else (mean, instant)
        self.sensed_s += 0 if is_pause else dt
        self.c_rate, self.age = mean - self.offset, self.age + dt
        self.lags += (mean - self.lags) * -np.expm1(-dt / self.taus)
        if self.age <= t.settling_s:
            self.early.append((instant - self.offset) * (dt or 1))
            self.past = t.past_share * np.sum(self.early) / (self.age + 1)
            size = t.past_share_sigma * np.abs(self.early).sum() / (self.age + 1)
            self.past_sigma = np.hypot(size, t.past_sigma_c_rate)
        ohmic = np.interp(self.parts[0]["instant_share"], [0, 1], [mean, instant])
        currents = np.r_[ohmic, self.lags + self.past * np.exp(-self.age / self.taus)] - self.offset
        before, self.drives = self.drives, self.ah * bent(currents, self.knees)
        jump_a = self.drives[0] - before[0]
        jumped = (jump_a / self.ah) ** 2 > 0.05**2 + 32 * self.noise and self.was_valid and dt < 15
        self.lead = self.leads @ currents[1:]
        self.recent = [*self.recent[-2:] * (dt <= 5), instant] if valid else []
        self.steps.append((dt * min(dt, 1), self.c_rate, abs(instant)))
        self.seconds, self.charge = self.seconds + dt, self.charge + self.c_rate * dt / 3600
        for cell, volts, bleed_a in zip(self.cells, row[4], row[6], strict=True):
            cell.bled += bleed_a / self.ah * dt / 3600
            if valid:
                cell.observe(volts, jump_a * jumped)
        if valid:
            self.window.append(np.r_[self.lead, self.charge, self.drives])
            self.valid_s += min(dt, 15)
        self.was_valid = valid

    def update(self, row):
        t, (weights, c_rates, sizes) = self.t, np.array(self.steps).T
        self.peak = max(sizes.max(), self.peak * np.exp(-self.seconds / t.load_memory_s))
        self.moving = abs(self.charge) * 3600 > 2 * self.offset_sigma * self.seconds
        widths = np.array([self.cell["hysteresis"]["width_soc"], t.slowest_hysteresis_soc])
        self.sides = np.clip(self.sides + self.moving * 2 * self.charge / widths, -1, 1)
        self.side_doubt = min(self.side_doubt, 1 - abs(self.sides[0]))
        self.steady = len(self.recent) == 3 and np.std(self.recent, ddof=1) < max(0.02, 2 * self.stated)
        if self.steady:
            self.noise = np.var(self.recent, ddof=1)
        self.q_soc = weights @ (self.noise + (self.cell["capacity_sigma"] * c_rates) ** 2) / 3600**2
        settled = bent(self.c_rate, self.knees[1:])
        doubts = [
            self.each("sigma", 1) * settled,
            self.each("tau_sigma", 1) * (settled - self.drives[1:] / self.ah),
        ]
        self.q_branches = np.square(doubts).sum(axis=0) + self.noise
        if row[3]:
            self.take_temperatures(row)
        for cell, celsius in zip(self.cells, self.celsius, strict=True):
            cell.update(celsius)
        precisions = np.array([1 / cell.p[B, B] for cell in self.cells])
        agreed = np.average([cell.x[B] for cell in self.cells], weights=precisions)
        for cell in self.cells:
            cell.relinearise()
            cell.push(B, agreed - cell.x[B])
            cell.x[B] = 0
        self.open()
        self.mean_r0 = np.mean([cell.line[3] for cell in self.cells])
        self.offset, self.offset_sigma = self.offset + agreed, precisions.mean() ** -0.5

"""The mESC filter in matrix form, with the paper's equations 8 and 9 solved as they stand."""

import numpy as np

from host_tests.references.windowed import KalmanCell, String

CHAIN = np.eye(4, k=-1) - np.eye(4)  # the current filter's Jacobian, per time constant


def trapezoid(jacobian, spans):
    """The transition over so many time constants, in at most six steps of at most two."""
    steps, one = int(min(6, np.ceil(spans / 2))), np.eye(len(jacobian))
    half = jacobian * min(2, spans / max(steps, 1)) / 2
    return np.linalg.matrix_power(np.linalg.solve(one - half, one + half), steps)


class MescString(String):
    def __init__(self, profile, *arguments):
        self.settings, self.stages = profile["mesc"], np.zeros(4)
        taus = np.array([branch["tau_s"] for branch in profile["resistance"]["branches"]])
        self.shares = -np.expm1(-self.settings["horizon_s"] / taus)
        super().__init__(MescCell, profile, *arguments)

    def doubts(self):
        c_rate = self.charge * 3600 / (self.seconds or 1)
        return super().doubts() + 0.3 * self.shares * abs(c_rate - self.stages[3])

    def advance(self, c_rate, dt):
        settings = self.settings
        self.stages = c_rate + trapezoid(CHAIN, dt / settings["filter_s"]) @ (self.stages - c_rate)
        self.lags = self.shares * self.stages[3]
        k0 = np.exp(settings["factor_activation_k"] * (1 / (np.mean(self.celsius) + 273.15) - 1 / 298.15))
        rate = settings["factor_per_c_rate"] * min(abs(c_rate), self.profile["covered"]["c_rate"])
        return (k0 + (rate if c_rate > 0 else np.expm1(rate))) * c_rate * dt / 3600


class MescCell(KalmanCell):
    """States: SOC, hysteresis over M, and a correction to each stage of the current filter."""

    def __init__(self, string, index, soc):
        super().__init__(string, index, soc)
        self.x, self.p = np.array([0, string.sides[0], 0, 0, 0, 0]), np.diag([0, 0.25, 0, 0, 0, 0])
        self.measured = 0.0

    def variance(self):
        return self.p[0, 0]

    def filter_v(self, seen):
        return seen.ohms[1:] @ self.string.shares * self.string.ah

    def own_v(self, seen):
        return seen.gap_v * (self.x[1] - self.string.sides[0]) + self.filter_v(seen) * self.x[5]

    def predict(self, seen, drift):
        s, settings, f = self.string, self.string.settings, np.eye(6)
        spans, gamma = (
            s.seconds / settings["filter_s"],
            2 * settings["hysteresis_rate"] / s.model.hysteresis_soc,
        )
        f[1:2, 1:2], f[2:, 2:] = trapezoid(-np.eye(1), gamma * abs(s.travel)), trapezoid(CHAIN, spans)
        self.x = f @ self.x + np.eye(6)[1] * np.sign(s.travel) * (1 - f[1, 1])
        q = [
            drift + settings["q_soc"] ** 2 * abs(s.travel),
            settings["q_hysteresis"] ** 2 * (1 - f[1, 1] ** 2),
        ]
        q += [(settings["q_filter"] * s.recent) ** 2 * min(1, spans), 0, 0, 0]
        self.p = f @ self.p @ f.T + np.diag(q)

    def measure(self, h, miss, r):
        innovation = h @ self.p @ h + r
        k = self.p @ h / max(innovation, abs(miss) * innovation**0.5 / 2)
        self.x, self.p = self.x + k * miss, (np.eye(6) - np.outer(k, h)) @ self.p

    def correct(self, seen):
        settings, inverse, before = self.string.settings, self.model.soc_at, self.variance()
        r, error = seen.error2 / seen.novelty + seen.bend2, seen.error2**0.5
        h = np.array([seen.slope, seen.gap_v, 0, 0, 0, self.filter_v(seen)])
        self.measure(h, seen.miss, r * settings["r_voltage"])
        keep = trapezoid(-np.eye(1), min(2, self.string.seconds / settings["smoothing_s"]))[0, 0]
        self.measured = keep * self.measured + (1 - keep) * (inverse(seen.ocv) - seen.lead - self.soc)
        per_volt = max((inverse(seen.ocv + error) - inverse(seen.ocv - error)) / (2 * error), 1 / seen.slope)
        self.measure(np.eye(6)[0], self.measured - self.x[0], r * per_volt**2 * settings["r_soc"])
        self.soc, self.measured = self.soc + self.x[0], self.measured - self.x[0]
        self.x[:2] = 0, np.clip(self.x[1], -1.5, 1.5)
        return self.variance() / before

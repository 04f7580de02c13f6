"""The dual Kalman filter in matrix form. States: SOC, diffusion voltage, model error."""

import numpy as np

from host_tests.references.windowed import KalmanCell, String


class DualString(String):
    period, last_sample_only = 4.0, True

    def __init__(self, *arguments):
        super().__init__(DualCell, *arguments)


class DualCell(KalmanCell):
    """The parameters `w` are factors: on R0, the pace of the SOC, the diffusion's R and its time constant."""

    learns_r0_from_jumps = False

    def __init__(self, string, index, soc):
        super().__init__(string, index, soc)
        self.branch = np.abs(np.log(string.taus / 60)).argmin()
        self.diffusion, self.error, self.p = 0.0, 0.0, np.diag([0.0, 0.0, 1.0])
        self.w, self.pw = np.ones(4), np.diag(np.square([0.2, string.pace_sigma, 0.3, 0.5]))
        self.dx_dw = np.zeros((3, 4))

    def variance(self):
        return self.p[0, 0] + self.dx_dw[0, 1] ** 2 * self.pw[1, 1]

    def own_v(self, seen):
        return self.diffusion - seen.ohms[self.branch + 1] * self.string.drives[self.branch + 1]

    def predict(self, seen, drift):
        s, (_, _, r_d, tau), travel = self.string, self.w, abs(self.string.travel)
        lag = s.lags[self.branch]
        amps = s.drives[self.branch + 1] / lag if abs(lag) > 1e-6 else s.ah
        settled = seen.ohms[self.branch + 1] * amps * s.charge * 3600 / (s.seconds or 1)
        spans = s.seconds / (s.taus[self.branch] * tau)
        keep = np.exp(-spans)
        f, df_dw = np.diag([1, keep, 1]), np.zeros((3, 4))
        df_dw[0, 1] = self.charge * (travel > 0)
        df_dw[1, 2:] = (1 - keep) * settled, (self.diffusion - r_d * settled) * keep * spans / tau
        self.diffusion = keep * self.diffusion + (1 - keep) * r_d * settled
        self.dx_dw = f @ self.dx_dw + df_dw
        self.p = f @ self.p @ f.T + np.diag([drift + 0.005**2 * travel, seen.quick2 * (1 - keep**2), 0])
        self.pw = self.pw + np.diag(np.square(self.w * [0.05, 0.005, 0.1, 0.05])) * travel

    def correct(self, seen):
        f, before = np.diag([1, 1, 1 - seen.novelty]), self.variance()
        x = f @ [self.soc, self.diffusion, self.error]
        self.p, self.dx_dw = f @ self.p @ f.T + np.eye(3) - f @ f, f @ self.dx_dw
        h = np.array([seen.slope, 1, seen.error2**0.5])
        miss, r = seen.miss - h[2] * x[2], 9 * seen.quick2 + seen.bend2 + 0.005**2
        innovation = h @ self.p @ h + max(r, abs(miss) * r**0.5 / 2)
        k = self.p @ h / innovation
        hw = h @ self.dx_dw + [seen.ohms[0] / self.w[0] * self.string.drives[0], 0, 0, 0]
        kw = self.pw @ hw / (hw @ self.pw @ hw + innovation)
        w = np.clip(self.w + kw * miss, [0.2, 0.4, 0.1, 0.1], [10, 4, 10, 10])
        self.p, self.pw = (np.eye(3) - np.outer(k, h)) @ self.p, (np.eye(4) - np.outer(kw, hw)) @ self.pw
        self.dx_dw = self.dx_dw - np.outer(k, hw)
        self.soc, self.diffusion, self.error = x + k * miss + self.dx_dw @ (w - self.w)
        self.w, (self.r0_factor, self.pace) = w, w[:2]
        return min(1, self.variance() / before)

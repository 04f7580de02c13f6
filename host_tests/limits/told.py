"""An estimator that says what a test tells it to."""

from firmware.estimators.cell_model import CellModel
from firmware.estimators.interface import Estimator, Sample
from firmware.estimators.pack import PackEstimate
from firmware.limits.outlook import Outlook
from host_tests.limits.rig import CAPACITY_AH, profiles


class Told(Estimator):
    """Change the lists, or the sample, and call `run`."""

    def __init__(self, chemistry="nmc", cells=4, soc=0.5, c_rate=1):
        self.board, self.cell = profiles(chemistry, cells, c_rate)
        self.model = CellModel(self.cell)
        self.socs, self.sigmas = [soc] * cells, [0.005] * cells
        self.capacities_ah, self.growths = [CAPACITY_AH] * cells, [1.0] * cells
        self.sample, self.pack = Sample(cells), PackEstimate()
        self.sample.cell_v = [self.model.ocv_v(soc)] * cells
        self.outlook = Outlook(self.board, self.cell)

    def run(self, steps=50, current_a=0.0, dt_s=1.0):
        self.sample.dt_s, self.sample.current_a, self.sample.mean_current_a = dt_s, current_a, current_a
        for _ in range(steps):
            self.pack.update(self, self.sample)
            self.outlook.update(self, self.pack, self.sample)
        return self.outlook

    def soc(self):
        return list(self.socs)

    def soc_sigma(self):
        return list(self.sigmas)

    def capacity_ah(self):
        return list(self.capacities_ah)

    def r0_ohm(self):
        cells = zip(self.growths, self.socs, self.sample.temperature_c, strict=True)
        return [growth * self.model.ohms(soc, temperature_c)[0] for growth, soc, temperature_c in cells]

    def voltage_model_v(self):
        return list(self.sample.cell_v)

    def current_offset_a(self):
        return 0.0

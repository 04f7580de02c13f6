"""Simulated cells, an estimator and an Outlook, without the board. Runs on MicroPython too."""

# ruff: noqa: B905

import json

from firmware.board_profile import check_board
from firmware.estimators import create_estimator, typical_sensors
from firmware.estimators.cell_model import CellModel
from firmware.estimators.cell_profile import check_cell, scale_cell
from firmware.estimators.interface import Sample
from firmware.estimators.pack import PackEstimate
from firmware.limits.outlook import Outlook
from host_tools.virtual.cell import Cell, Curves
from host_tools.virtual.noise import Noise

BOARDS = __file__.rsplit("host_tests", 1)[0] + "boards/"
CELLS = {"lfp": "a123-26650", "nmc": "panasonic-18650pf"}
CAPACITY_AH = 6.0


def _read(name):
    with open(BOARDS + name + ".json") as file:
        return json.load(file)


def profiles(chemistry="lfp", cells=4, c_rate=3, capacity_ah=CAPACITY_AH):
    """The default board, changed to so many such cells, and the scaled cell profile."""
    board = check_board(_read("lfp-8s"))
    rated_a = c_rate * capacity_ah
    board["pack"].update(
        chemistry=chemistry, capacity_ah=capacity_ah, max_charge_a=rated_a, max_discharge_a=rated_a
    )
    board["monitor"]["channels"] = [[1]] * cells
    board["protection"] = {}
    board["balancing"]["start_v"] = None
    return board, scale_cell(check_cell(_read("cells/" + CELLS[chemistry])), capacity_ah)


class Rig:
    """The estimator starts from a saved SOC that is `soc_error` out. Each cell's voltage has noise."""

    def __init__(self, chemistry="lfp", soc=0.5, ambient_c=25.0, cells=4, c_rate=3, seed=0, step_s=1.0):
        self.board, self.cell = profiles(chemistry, cells, c_rate)
        self.ambient_c, self.step_s, self._noise = ambient_c, step_s, Noise(seed)
        curves = Curves(CellModel(self.cell), step_s)
        self.cells = [
            Cell(curves, CAPACITY_AH, soc + self._noise.uniform(-0.01, 0.01), ambient_c, self._noise)
            for _ in range(cells)
        ]
        self.contact_ohm = [0.0] * cells
        self.sample, self.pack = Sample(cells), PackEstimate()
        self.outlook = Outlook(self.board, self.cell)

    def start(self, soc_error=0.0, name="aekf", lanes=None):
        self.estimator = create_estimator(
            name, self.cell, len(self.cells), typical_sensors(CAPACITY_AH), lanes
        )
        self.measure(0.0, 0.0)
        self.estimator.start(self.sample, [min(1, max(0, cell.soc + soc_error)) for cell in self.cells])
        self.look()
        return self

    def voltages_v(self, current_a):
        pairs = zip(self.cells, self.contact_ohm)
        return [cell.inner_v + (cell.r0_ohm + contact_ohm) * current_a for cell, contact_ohm in pairs]

    def flow(self, current_a):
        """Moves the cells on by a step, and returns their true voltages at its start and its end."""
        voltages_v = self.voltages_v(current_a)
        for cell, bleed_a in zip(self.cells, self.sample.bleed_a):
            cell.step(current_a - bleed_a)
            cell.refresh(self.step_s, self.ambient_c)
        return voltages_v + self.voltages_v(current_a)

    def measure(self, current_a, dt_s):
        sample, errors = self.sample, self._noise.normals(len(self.cells))
        sample.dt_s, sample.current_a, sample.mean_current_a = dt_s, current_a, current_a
        sample.cell_v = [v + 0.0005 * error for v, error in zip(self.voltages_v(current_a), errors)]
        sample.temperature_c = [cell.temperature_c for cell in self.cells]

    def look(self):
        self.pack.update(self.estimator, self.sample)
        self.outlook.update(self.estimator, self.pack, self.sample)

    def run(self, current_a, steps=1):
        """Returns every true cell voltage on the way."""
        seen_v = []
        for _ in range(steps):
            seen_v += self.flow(current_a)
            self.measure(current_a, self.step_s)
            self.estimator.step(self.sample)
            self.look()
        return seen_v

"""Test logs of a simulated cell, whose truth is known."""

import numpy as np
import pandas as pd

from firmware.estimators.cell_model import CellModel
from host_tests.estimators.rig import TrueCell
from host_tools.profiles import load_cell

CAPACITY_AH = 10.0


def record(name, soc, legs, capacity_ah=CAPACITY_AH, celsius=25.0):
    """Each leg is a C-rate, its seconds and its step. Resistance doubles from 25 to 5 °C."""
    resistance = 2 ** ((25 - celsius) / 20)
    cell = TrueCell(name, capacity_ah, soc, resistance, side=1.0 if soc > 0.9 else -1.0)
    rows, time_s = [(0.0, 0.0, cell.voltage_v(0), soc)], 0.0
    for c_rate, seconds, dt_s in legs:
        for _ in range(round(seconds / dt_s)):
            cell.step(c_rate * capacity_ah, dt_s)
            time_s += dt_s
            soc_ref = soc + (cell.soc - soc) * capacity_ah / CAPACITY_AH
            rows.append((time_s, c_rate * capacity_ah, cell.voltage_v(c_rate * capacity_ah), soc_ref))
    return pd.DataFrame(rows, columns=["time_s", "current_a", "voltage_v", "soc_ref"]).assign(
        temperature_c=celsius
    )


def pulses(name, **settings):
    legs = [(-2, 20, 2), (0, 60, 4), (1, 20, 2), (-0.5, 330, 10), (0, 1200, 30)]
    return record(name, 1.0, legs * 17, **settings)


def slow_cycle(name, **settings):
    return record(name, 1.0, [(0, 600, 60), (-0.05, 70200, 120), (0.05, 70200, 120)], **settings)


def ocv_error_v(model, name):
    truth = CellModel(load_cell(name))
    return np.mean([abs(model.ocv_v(soc) - truth.ocv_v(soc)) for soc in np.linspace(0.15, 0.95, 30)])

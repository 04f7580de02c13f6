"""Runs the firmware's cell model through a whole log, with the log's rows as lanes and no correction."""

from dataclasses import dataclass

import numpy as np

from firmware.estimators.cell_model import CellModel
from firmware.estimators.lanes import ArrayLanes
from host_tools.fit.chemistry import Floats
from host_tools.fit.dynamics import hysteresis_side, low_pass
from host_tools.fit.records import Record
from host_tools.profiles import Profile

_SLOPE_SPAN_SOC = 0.01


@dataclass(frozen=True)
class Trace:
    surface_soc: Floats
    model_v: Floats
    miss_v: Floats  # measured less modelled
    drop_v: Floats  # all that the current adds to the resting voltage
    slope_v: Floats


def trace_model(cell: Profile, record: Record, soc: Floats) -> Trace:
    model, resistance = CellModel(cell, ArrayLanes(np, np.float64)), cell["resistance"]
    cold = model.cold(record.temperature_c)
    lagged_a = [low_pass(record.mean_current_a, record.dt_s, tau_s) for tau_s in model.taus_s]
    surface = soc + np.dot(model.leads_h, lagged_a) / model.capacity_ah * model.lead_factor(
        record.temperature_c
    )
    knees_a = (
        np.outer(model.knees_c_rate(25), np.exp(-cold * resistance["knee_activation_k"])) * model.capacity_ah
    )
    ohmic_a = record.mean_current_a + resistance["instant_share"] * (record.current_a - record.mean_current_a)
    bent_a = knees_a * np.arcsinh(np.array([ohmic_a, *lagged_a]) / knees_a)
    loaded_v = model.ocv_v(surface) + np.sum(model.ohms(surface, record.temperature_c) * bent_a, axis=0)
    model_v = loaded_v + hysteresis_side(soc, model.hysteresis_soc) * model.hysteresis_v(
        surface, record.temperature_c
    )
    rise_v = model.ocv_v(surface + _SLOPE_SPAN_SOC / 2) - model.ocv_v(surface - _SLOPE_SPAN_SOC / 2)
    return Trace(
        surface, model_v, record.voltage_v - model_v, loaded_v - model.ocv_v(soc), rise_v / _SLOPE_SPAN_SOC
    )

"""Lays a fit out as a cell profile, and a profile as JSON that people can read."""

import json
import re
from typing import Any

import numpy as np

from host_tools.fit.capacity import Capacity
from host_tools.fit.chemistry import Floats
from host_tools.fit.model_error import ModelError
from host_tools.fit.records import Record
from host_tools.fit.solver import Solution
from host_tools.fit.tables import COARSE_SOC, OCV_SOC
from host_tools.profiles import Profile

_LOADED_C_RATE = 0.05
_ROUGH_CAPACITY_SIGMA = 0.03


def model_sections(solution: Solution, capacity_ah: float) -> Profile:
    shape, sigma = solution.shape, solution.shape_sigma
    ocv_v, hysteresis_v, *resistors = solution.tables

    def resistor(index: int, key: str) -> Profile:
        table, doubt = resistors[index], solution.tables_sigma[2 + index]
        return {
            key: _rounded(table / capacity_ah),
            "sigma": _rounded(min(1.0, doubt.mean() / (table.mean() + 1e-9)), 2),
            "activation_k": round(shape["activation_k"][index]),
            "knee_c_rate": _rounded(np.exp(shape["log_knee_c_rate"][index])),
        }

    branches = [
        {
            "tau_s": _rounded(np.exp(shape["log_tau_s"][index])),
            "tau_sigma": _rounded(sigma["log_tau_s"][index], 2),
            **resistor(index + 1, "ohm"),
            "lead_s": _rounded(np.exp(shape["log_lead_s"][index])),
        }
        for index in np.argsort(shape["log_tau_s"])
    ]
    return {
        "ocv": {"soc": OCV_SOC.tolist(), "voltage_v": _rising(ocv_v)},
        "hysteresis": {
            "soc": COARSE_SOC.tolist(),
            "voltage_v": hysteresis_v.round(4).tolist(),
            "width_soc": _rounded(np.exp(shape["log_hysteresis_soc"][0])),
            "activation_k": round(shape["hysteresis_activation_k"][0]),
        },
        "resistance": {
            "soc": COARSE_SOC.tolist(),
            **resistor(0, "r0_ohm"),
            "instant_share": _rounded(shape["instant_share"][0], 2),
            "knee_activation_k": round(shape["knee_activation_k"][0]),
            "lead_activation_k": round(shape["lead_activation_k"][0]),
            "branches": branches,
        },
    }


def capacity_sigma(solution: Solution, capacity: Capacity) -> float:
    """How far the logs disagree about the capacity, and how loosely each one fixes it."""
    spread = np.hypot(solution.shape["stretch"], solution.shape_sigma["stretch"])
    return float(_rounded(max(np.sqrt(np.mean(spread**2)), _ROUGH_CAPACITY_SIGMA * capacity.is_rough), 2))


def error_section(error: ModelError) -> Profile:
    return {
        "soc": COARSE_SOC.tolist(),
        "rest_v": _rounded(error.rest_v, 2),
        "load_share": _rounded(error.load_share, 2),
        "soc_shift": _rounded(error.soc, 2),
        "duration_s": round(error.duration_s),
    }


def covered_section(records: list[Record], capacity_ah: float) -> Profile:
    """The currents, and the temperatures under load, that the logs saw more than fleetingly."""
    c_rate = max(np.quantile(np.abs(record.current_a), 0.995) for record in records) / capacity_ah
    loaded = [record for record in records if not record.is_slow(capacity_ah)] or records
    ranges_c: list[float] = []
    for record in loaded:
        under_load = np.abs(record.current_a) >= min(
            _LOADED_C_RATE * capacity_ah, np.abs(record.current_a).max()
        )
        ranges_c.extend(np.quantile(record.temperature_c[under_load], [0.02, 0.98]))
    return {
        "c_rate": _rounded(max(c_rate, 0.001)),
        "coldest_c": round(float(min(ranges_c)), 1),
        "warmest_c": round(float(max(ranges_c)), 1),
    }


def profile_text(cell: Profile) -> str:
    """Indented, with each table on one line."""
    table = re.compile(r"\[\n[-+\d\s.,e]+\]")
    return (
        table.sub(lambda found: "[" + " ".join(found[0][1:-1].split()) + "]", json.dumps(cell, indent=2))
        + "\n"
    )


def _rounded(values: Any, digits: int = 3) -> Any:
    if np.ndim(values):
        return [_rounded(value, digits) for value in values]
    return float(f"{values:.{digits}g}")


def _rising(ocv_v: Floats) -> list[float]:
    """To a tenth of a millivolt, with no two neighbours rounded to the same value."""
    steps = np.arange(len(ocv_v))
    return list(map(float, (np.maximum.accumulate(np.round(ocv_v * 1e4) - steps) + steps) / 1e4))

"""The recorded logs, and an estimator run through one of them."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from firmware.estimators import create_estimator, typical_sensors
from firmware.estimators.interface import Sample
from host_tools.fit.fitting import fit_cell
from host_tools.fit.records import Record, make_record
from host_tools.logs import read_log
from host_tools.profiles import Profile

State = dict[str, Any]


class Data:
    """A folder with suite.json. Its first cell is the nickel-based one, like those of the papers."""

    def __init__(self, folder: Path) -> None:
        self.folder, suite = folder, json.loads((folder / "suite.json").read_text())
        self._cell: dict[str, Any] = suite["cells"][0]
        self.ageing: list[dict[str, Any]] = suite["ageing"]
        self.drives = [self.record(name) for name in self._cell["score"]["nmc-warm"]]

    def record(self, name: str) -> Record:
        return make_record(name, read_log(self.folder / self._cell["folder"] / f"{name}.csv.gz"))

    def fit(self, without: str = "") -> Profile:
        records = [self.record(name) for name in self._cell["fit"] if name != without]
        return fit_cell(records, self._cell["chemistry"], self._cell["capacity_ah"], "cell").cell


@dataclass(frozen=True)
class Run:
    steps: pd.DataFrame  # soc, model_v and capacity_ah
    state: State


def run(name: str, cell: Profile, record: Record, state: State | None = None, gain: float = 1.0) -> Run:
    """Without `state` the estimator starts from the voltage. `gain` is the current sensor's."""
    estimator, sample = create_estimator(name, cell, 1, typical_sensors(cell["capacity_ah"])), Sample(1)
    currents_a = (gain * record.mean_current_a, gain * record.current_a)
    steps: list[list[float]] = []
    for row in np.column_stack([record.dt_s, *currents_a, record.voltage_v, record.temperature_c]).tolist():
        sample.dt_s, sample.mean_current_a, sample.current_a = row[:3]
        sample.cell_v, sample.temperature_c, sample.voltages_valid = [row[3]], [row[4]], row[3] > 0
        if steps:
            estimator.step(sample)
        elif state:
            estimator.resume(sample, state)
        else:
            estimator.start(sample)
        steps.append(estimator.soc() + estimator.voltage_model_v() + estimator.capacity_ah())
    return Run(pd.DataFrame(steps, columns=["soc", "model_v", "capacity_ah"]), estimator.state())

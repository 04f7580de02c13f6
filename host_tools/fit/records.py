"""A test log as the steps that an estimator would take through it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from host_tools.errors import CellwiseError
from host_tools.fit.chemistry import Floats
from host_tools.logs import cell_columns
from host_tools.replay.steps import Stepper

FEWEST_STEPS = 20
SLOW_C_RATE = 0.125


@dataclass(frozen=True)
class Record:
    name: str
    dt_s: Floats
    mean_current_a: Floats
    current_a: Floats
    voltage_v: Floats  # NaN where the log has no valid reading
    temperature_c: Floats
    soc_ref: Floats  # NaN where unknown
    has_temperature: bool
    cells: int  # a pack is fitted as its mean cell

    @property
    def time_s(self) -> Floats:
        return np.cumsum(self.dt_s)

    @property
    def charge_ah(self) -> Floats:
        return np.cumsum(self.mean_current_a * self.dt_s) / 3600

    @property
    def has_soc_ref(self) -> bool:
        return bool(np.isfinite(self.soc_ref).any())

    def is_slow(self, capacity_ah: float) -> bool:
        """Whether this is an open-circuit-voltage test, and says little about resistance."""
        return bool(np.quantile(np.abs(self.current_a), 0.999) < SLOW_C_RATE * capacity_ah)


def make_record(name: str, log: pd.DataFrame) -> Record:
    stepper = Stepper()
    steps = stepper.steps(log)
    valid = 0 if steps is None else int(steps.inputs[:, 3].sum())
    if steps is None or valid < FEWEST_STEPS:
        raise CellwiseError(
            f"{name} has {valid} valid readings a second or more apart; a fit needs {FEWEST_STEPS}"
        )
    cells = len(cell_columns(log))
    dt_s, mean_current_a, current_a, is_valid = steps.inputs[:, :4].T
    readings = steps.inputs[:, 4:]
    soc_ref = steps.rows["soc_ref"].to_numpy(float) if "soc_ref" in log else np.full(len(dt_s), np.nan)
    if np.any((soc_ref < -0.2) | (soc_ref > 1.2)):
        raise CellwiseError(
            f"{name}: soc_ref runs from {np.nanmin(soc_ref):g} to {np.nanmax(soc_ref):g}; give it as 0 to 1"
        )
    return Record(
        name=name,
        dt_s=dt_s,
        mean_current_a=mean_current_a,
        current_a=current_a,
        voltage_v=np.where(is_valid, readings[:, :cells].mean(axis=1), np.nan),
        temperature_c=readings[:, cells:].mean(axis=1),
        soc_ref=soc_ref,
        has_temperature=stepper.has_temperature,
        cells=cells,
    )

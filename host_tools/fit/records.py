"""A test log as the steps that an estimator would take through it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from host_tools.errors import CellwiseError
from host_tools.fit.chemistry import Floats
from host_tools.logs import cell_columns
from host_tools.replay.steps import VALID_CELL_V, Stepper, mend_for_dead_cells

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
    def load_a(self) -> Floats:
        """The current's size, judged over a minute so that a lull in a hard drive does not pass as gentle."""
        time_s, moved_as = self.time_s, np.cumsum(np.abs(self.mean_current_a) * self.dt_s)
        recent_a = (moved_as - np.interp(time_s - 60, time_s, moved_as)) / 60
        return np.asarray(np.maximum(recent_a, np.abs(self.current_a)))

    @property
    def has_soc_ref(self) -> bool:
        return bool(np.isfinite(self.soc_ref).any())

    def is_slow(self, capacity_ah: float) -> bool:
        """Whether this is an open-circuit-voltage test, and says little about resistance."""
        return bool(np.quantile(np.abs(self.current_a), 0.999) < SLOW_C_RATE * capacity_ah)


def make_record(name: str, log: pd.DataFrame) -> Record:
    stepper = Stepper()
    steps = stepper.steps(log)
    if steps is None:
        raise CellwiseError(f"{name} {_why_no_valid_row(log, stepper.live_cells)}")
    if (valid := int(steps.inputs[:, 3].sum())) < FEWEST_STEPS:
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


def _why_no_valid_row(log: pd.DataFrame, live_cells: set[str]) -> str:
    valid = f"between {VALID_CELL_V[0]} and {VALID_CELL_V[1]} V"
    dead = [name for name in cell_columns(log) if name not in live_cells]
    if not dead:
        return f"has no row with both a current and every cell {valid}; fill in its empty fields"
    return f"has no reading of {dead[0]} {valid}; {mend_for_dead_cells(live_cells)}"

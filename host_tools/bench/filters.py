"""The cost of a filter's step, under a load that changes all the time."""

from firmware.estimators import create_estimator, typical_sensors
from firmware.estimators.cell_model import CellModel
from firmware.estimators.interface import Sample
from firmware.estimators.lanes import Lanes
from host_tools.bench.stopwatch import bytes_for, seconds_for
from host_tools.bench.textbook import Textbook

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from firmware.schema import Profile

TEXTBOOK = "textbook"
FLOATS = "/floats"  # after an estimator's name: on plain floats, even where there are arrays
STEPS = 360  # a whole number of every estimator's slower rounds
_C_RATES = (-1.0, -1.0, -0.3, 0.8, 0.9, 0.6)  # no net charge, so that it can go on for ever


def numpy() -> "Any":
    """ulab's, the real one, or None."""
    for name in ("ulab", "numpy"):
        try:
            module = __import__(name)
        except ImportError:
            continue
        return module.numpy if name == "ulab" else module
    return None


class Trial:
    def __init__(self, name: str, cell: "Profile", cells: int) -> None:
        model, self._cells, self._samples, self._count = CellModel(cell), cells, [], 0
        for c_rate in _C_RATES:
            sample = Sample(cells)
            sample.dt_s = 1.0
            sample.mean_current_a = sample.current_a = c_rate * model.capacity_ah
            cell_v = model.ocv_v(0.5) + sample.current_a * model.resistance_ohm(0.5, 25, 1)
            sample.cell_v = [cell_v + 0.0001 * (n % 7) for n in range(cells)]
            self._samples.append(sample)
        self._filter: Any
        if name == TEXTBOOK:
            self._filter = Textbook(numpy(), model, cells)
        else:
            lanes = Lanes() if name.endswith(FLOATS) else None
            self._filter = create_estimator(
                name.split("/")[0], cell, cells, typical_sensors(model.capacity_ah), lanes
            )
            self._filter.start(self._samples[-1], [0.5] * cells)

    def run(self, steps: int) -> None:
        step, samples = self._filter.step, self._samples
        for count in range(self._count, self._count + steps):
            step(samples[count % len(samples)])
        self._count += steps

    def microseconds(self, steps: int) -> float:
        """For each cell and step."""
        return 1e6 * seconds_for(lambda: self.run(steps)) / (steps * self._cells)

    def bytes(self, steps: int) -> "float | None":
        allocated = bytes_for(lambda: self.run(steps))
        return None if allocated is None else allocated / (steps * self._cells)

"""What the adaptive filter keeps through a power cut, and its check."""

from firmware.estimators.aekf.states import PACE_RANGE
from firmware.estimators.aekf.tracker import R0_RANGE
from firmware.schema import Choice, ListOf, Number, Section

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FORMAT = 1


def check_state(state: "Any", cells: int, capacity_ah: float) -> "dict[str, Any]":
    """The state with None for what it lacks, or a ValueError that names the key. Only `soc` is required."""

    def per_cell(low: float, high: float) -> ListOf:
        return ListOf(Number(low * 0.99, high * 1.01), cells, cells, None)

    rules = {
        "format": Choice((FORMAT,), FORMAT),
        "soc": ListOf(Number(0, 1), cells, cells),
        "soc_sigma": Number(0, 1, 0),
        "capacity_ah": per_cell(capacity_ah / PACE_RANGE[1], capacity_ah / PACE_RANGE[0]),
        "capacity_sigma": Number(0, 10, None),
        "r0_factor": per_cell(R0_RANGE[0], R0_RANGE[1]),
        "offset_a": Number(-capacity_ah, capacity_ah, 0),
        "hysteresis": ListOf(Number(-1, 1), 2, 2, None),
    }
    checked: dict[str, Any] = Section(rules).check(state, "state")
    return checked

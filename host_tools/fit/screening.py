"""Refuses logs that cannot give a sound profile, before any time is spent on them."""

import numpy as np

from host_tools.errors import CellwiseError
from host_tools.fit.chemistry import CHEMISTRY, Floats
from host_tools.fit.records import Record

_SLACK_V = 0.25
_LEAST_SOC_MOVED = 0.05
_MOST_SOC_MOVED = 1.6
_MOST_CAPACITY_RATIO = 1.25


def screen(records: list[Record], chemistry: str, capacity_ah: float) -> None:
    _check_chemistry(records, chemistry)
    for record in records:
        _check_sign(record)
        _check_capacity(record, capacity_ah)
    moved_ah = max(np.ptp(record.charge_ah) for record in records)
    if moved_ah < _LEAST_SOC_MOVED * capacity_ah:
        raise CellwiseError(
            f"no log moves more than {moved_ah:.3g} Ah of the {capacity_ah:g} Ah given; "
            "add a discharge from full to empty, or check --capacity-ah and the unit of current"
        )


def screen_placed(records: list[Record], held_ah: list[Floats], capacity_ah: float) -> None:
    """Takes the charge held through each log, once its full and empty points have removed the drift."""
    for record, held in zip(records, held_ah, strict=True):
        if (span_ah := np.ptp(held)) > _MOST_SOC_MOVED * capacity_ah:
            raise CellwiseError(
                f"{record.name} moves {span_ah:.4g} Ah, too much for a cell of {capacity_ah:g} Ah; "
                "check --capacity-ah, and that the current is 0 across gaps in the log"
            )


def _check_chemistry(records: list[Record], chemistry: str) -> None:
    uppers_v = np.array([np.nanquantile(record.voltage_v, 0.75) for record in records])
    low_v, high_v = CHEMISTRY[chemistry].plausible_v
    # One log may dwell at an end of the range, but not most of them.
    for upper_v, slack_v in [
        (np.median(uppers_v), 0),
        (uppers_v.min(), _SLACK_V),
        (uppers_v.max(), _SLACK_V),
    ]:
        if not low_v - slack_v <= upper_v <= high_v + slack_v:
            name = records[int(np.argmin(np.abs(uppers_v - upper_v)))].name
            raise CellwiseError(
                f"{name} works at about {upper_v:.2f} V, but {chemistry} cells work from {low_v} to "
                f"{high_v} V; check --chemistry"
            )


def _check_sign(record: Record) -> None:
    steps_a, steps_v = np.diff(record.current_a), np.nan_to_num(np.diff(record.voltage_v))
    if steps_a @ steps_v < -0.5 * np.linalg.norm(steps_a) * np.linalg.norm(steps_v):
        raise CellwiseError(
            f"{record.name}: the voltage falls when the current rises; current must be positive for charge"
        )


def _check_capacity(record: Record, capacity_ah: float) -> None:
    steps_soc, steps_ah = np.diff(record.soc_ref), np.diff(record.charge_ah)
    inside = (record.soc_ref[1:] > 0) & (record.soc_ref[1:] < 1) & (np.abs(steps_soc) < 0.05)
    moved_soc = np.sum(steps_soc[inside] * np.sign(steps_ah[inside]))
    if abs(moved_soc) > _LEAST_SOC_MOVED:
        implied_ah = np.abs(steps_ah[inside]).sum() / moved_soc
        if not 1 / _MOST_CAPACITY_RATIO < implied_ah / capacity_ah < _MOST_CAPACITY_RATIO:
            raise CellwiseError(
                f"{record.name}: its soc_ref and current imply {implied_ah:.4g} Ah, not {capacity_ah:g}; "
                "check --capacity-ah, and that current is positive for charge"
            )

"""Refuses logs that cannot give a sound profile, before any time is spent on them."""

import numpy as np

from host_tools.errors import CellwiseError
from host_tools.fit.chemistry import CHEMISTRY, Floats
from host_tools.fit.records import Record

_SLACK_V = 0.25
_LEAST_SOC_MOVED = 0.05
_MOST_UNSEEN_SOC = 0.15
_CHARGED_SLACK_V, _LEAST_JUDGED_SOC = 0.3, 0.5
_MOST_SOC_MOVED = 1.6
_MOST_CAPACITY_RATIO = 1.25


def screen(records: list[Record], chemistry: str, capacity_ah: float) -> None:
    _check_chemistry(records, chemistry)
    for record in records:
        _check_sign(record)
        _check_soc_ref_moves(record, capacity_ah)
        _check_capacity(record, capacity_ah)
    moved_ah = max(np.ptp(record.charge_ah) for record in records)
    if moved_ah < _LEAST_SOC_MOVED * capacity_ah:
        raise CellwiseError(
            f"no log moves more than {moved_ah:.3g} Ah of the {capacity_ah:g} Ah given; "
            "add a discharge from full to empty, or check --capacity-ah and the unit of current"
        )


def screen_placed(records: list[Record], held_ah: list[Floats], chemistry: str, capacity_ah: float) -> None:
    """Takes the charge held through each log, once its full and empty points have removed the drift."""
    for record, held in zip(records, held_ah, strict=True):
        if (span_ah := np.ptp(held)) > _MOST_SOC_MOVED * capacity_ah:
            raise CellwiseError(
                f"{record.name} moves {span_ah:.4g} Ah, too much for a cell of {capacity_ah:g} Ah; "
                "check --capacity-ah, and that the current is 0 across gaps in the log"
            )
        _check_charged_voltage(record, held, chemistry, capacity_ah)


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


def _check_charged_voltage(record: Record, held_ah: Floats, chemistry: str, capacity_ah: float) -> None:
    """A cell under charge is above its OCV. This finds LFP, whose charge looks like the low half of NMC's."""
    charging = record.current_a > 0
    least_soc = np.fmax(record.soc_ref, (held_ah - held_ah.min()) / capacity_ah)
    soc, top_v = min(1.0, least_soc[charging].max(initial=0)), np.nanmax(record.voltage_v)
    usual_v = CHEMISTRY[chemistry].ocv_v(np.array(soc))
    if soc > _LEAST_JUDGED_SOC and top_v < usual_v - _CHARGED_SLACK_V:
        raise CellwiseError(
            f"{record.name} is charged to {soc:.0%} or more and never passes {top_v:.2f} V, but {chemistry} "
            f"cells are at about {usual_v:.2f} V there; check --chemistry and --capacity-ah"
        )


def _check_soc_ref_moves(record: Record, capacity_ah: float) -> None:
    known = np.isfinite(record.soc_ref)
    if known.sum() < 2 or np.ptp(record.soc_ref[known]) > _LEAST_SOC_MOVED:
        return
    # Only between close rows: a soc_ref that marks each visit to full is constant too, and sound.
    steps_ah = record.mean_current_a * record.dt_s / 3600
    close = np.diff(np.cumsum(np.abs(steps_ah))[known]) < _LEAST_SOC_MOVED * capacity_ah
    moved_ah = np.ptp(np.r_[0, np.cumsum(np.diff(record.charge_ah[known]) * close)])
    if moved_ah > _MOST_UNSEEN_SOC * capacity_ah:
        raise CellwiseError(
            f"{record.name}: soc_ref stays at {np.nanmedian(record.soc_ref):.2g} while {moved_ah:.3g} Ah "
            "move; correct that column or remove it"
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

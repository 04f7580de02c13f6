"""The capacity that logs without `soc_ref` show, beside the one on the label."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from host_tools.fit.chemistry import Chemistry
from host_tools.fit.placement import find_ends
from host_tools.fit.records import SLOW_C_RATE, Record

_MODERATE_C_RATE, _WARM_C = 1.5, 15.0
_LEFT_PER_C_RATE = 0.04  # what a warm cell still holds when a load takes it to the cut-off
_LAST_SHARE = 0.01  # of a discharge: the cut-off must be its end, and not a glitch or a pulse on the way
_LOW_SOC = 0.05
_SHORT_SHARE = 0.85


@dataclass(frozen=True)
class Capacity:
    ah: float
    is_rough: bool  # neither a soc_ref nor a slow discharge fixes it
    note: str = ""


@dataclass(frozen=True)
class _Discharge:
    drawn_ah: float  # from full
    is_to_empty: bool
    left_ah: float | None  # if a moderate load took it to the cut-off


def find_capacity(records: list[Record], chemistry: Chemistry, stated_ah: float) -> Capacity:
    if any(record.has_soc_ref for record in records):
        return Capacity(stated_ah, is_rough=False)
    found = [discharge for record in records for discharge in _discharges(record, chemistry, stated_ah)]
    if sure := [d for d in found if d.is_to_empty or d.drawn_ah > stated_ah]:
        ah = _rounded(max(d.drawn_ah for d in sure))
        return Capacity(ah, not any(d.is_to_empty for d in sure), _replaced(ah, stated_ah))
    cut_off = [(d.drawn_ah + d.left_ah, d.drawn_ah) for d in found if d.left_ah is not None]
    if not cut_off:
        return Capacity(stated_ah, True, _shortfall(records, chemistry, stated_ah))
    held_ah, drawn_ah = max(cut_off)
    if held_ah >= stated_ah:
        return Capacity(stated_ah, True)
    ah = _rounded(max(held_ah, *(d.drawn_ah for d in found)))
    cause = f" A discharge from full reaches the cut-off after {drawn_ah:.4g} Ah, with a little left."
    return Capacity(ah, True, _replaced(ah, stated_ah) + cause)


def _discharges(record: Record, chemistry: Chemistry, stated_ah: float) -> Iterator[_Discharge]:
    charge_ah = record.charge_ah
    # By a label far too large, every current would be gentle and all the cycles one.
    fulls, empties = find_ends(record, chemistry, min(stated_ah, np.ptp(charge_ah)) or stated_ah)
    for full, stop in zip(fulls, [*fulls[1:], len(charge_ah)], strict=False):
        drawn_ah = charge_ah[full] - charge_ah[full:stop]
        last = full + np.flatnonzero(drawn_ah > (1 - _LAST_SHARE) * drawn_ah.max())
        yield _Discharge(
            float(drawn_ah.max()),
            bool(np.any((empties > full) & (empties < stop))),
            _left_ah(record, last[record.voltage_v[last] <= chemistry.empty_v], drawn_ah.max()),
        )


def _left_ah(record: Record, cut_off: NDArray[np.int_], drawn_ah: float) -> float | None:
    """A hard or cold discharge stops too far from empty to tell."""
    if not len(cut_off) or record.temperature_c[cut_off].min() < _WARM_C:
        return None
    load_a = float(record.load_a[cut_off].max())
    return _LEFT_PER_C_RATE * load_a if load_a <= _MODERATE_C_RATE * drawn_ah else None


def _shortfall(records: list[Record], chemistry: Chemistry, stated_ah: float) -> str:
    """A warning, if the cell looks empty although no log moves most of the stated capacity."""
    moved_ah = max(np.ptp(record.charge_ah) for record in records)
    if moved_ah < _SHORT_SHARE * stated_ah:
        for record in records:
            is_gentle = record.load_a < SLOW_C_RATE * moved_ah
            low_v = np.where(is_gentle, chemistry.ocv_v(np.array(_LOW_SOC)), chemistry.empty_v)
            if np.any(record.voltage_v <= low_v):
                return (
                    f"{record.name} is as low as {np.nanmin(record.voltage_v):.2f} V, yet no log moves more "
                    f"than {moved_ah:.4g} Ah of the {stated_ah:g} Ah given. Check --capacity-ah, or add a "
                    "warm discharge at 1 C or less from a rest at full."
                )
    return ""


def _replaced(ah: float, stated_ah: float) -> str:
    return f"The logs show {ah:.4g} Ah, which replaces the {stated_ah:g} Ah given." * (ah != stated_ah)


def _rounded(ah: float) -> float:
    return float(f"{ah:.5g}")

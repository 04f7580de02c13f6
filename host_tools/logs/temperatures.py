"""Brings temperatures to °C, and notes those that are too hot to be in °C."""

import numpy as np
import pandas as pd

from host_tools.logs.columns import numbered_columns
from host_tools.logs.header import Header

_KELVINS = (230, 360)
_HOT_C, _HOT_UNLABELLED_C = 70, 55  # a room is 68 to 77 °F


class Temperatures:
    """The first readings settle the unit of all the columns that state none."""

    def __init__(self, flagged_unit: str | None, notes: list[str]) -> None:
        self._flagged_unit, self._notes = flagged_unit, notes
        self._assumed_unit: str | None = None
        self._may_note = flagged_unit is None

    def convert(self, log: pd.DataFrame, header: Header) -> None:
        names = ["temperature_c"] * ("temperature_c" in log) + numbered_columns(log, "temperature#_c")
        unlabelled = [name for name in names if not header.columns[name].unit]
        if unlabelled and not self._flagged_unit and not self._assumed_unit:
            self._settle(log[unlabelled], header.columns[unlabelled[0]].heading)
        for name in names:
            column = header.columns[name]
            unit = self._flagged_unit or column.unit or self._assumed_unit
            if unit in ("F", "K"):
                log[name] = (log[name] - 32) / 1.8 if unit == "F" else log[name] - 273.15
            hot_c = _HOT_C if column.unit else _HOT_UNLABELLED_C
            if self._may_note and (log[name] > hot_c).sum() > log[name].count() / 2:
                self._may_note = False
                self._notes.append(
                    f"{column.heading!r} comes to about {log[name].median():.0f} °C, which is hot for a "
                    "cell; if it is in another unit, pass --temperature-unit F or K."
                )

    def _settle(self, table: pd.DataFrame, heading: str) -> None:
        values = table.to_numpy()
        if not len(values := values[np.isfinite(values)]):
            return
        usual = np.median(values)
        # Whole numbers of that size may as well be tenths of a degree, or a dead sensor's 255.
        self._assumed_unit = "K" if _KELVINS[0] < usual < _KELVINS[1] and (values % 1).any() else "C"
        if self._assumed_unit == "K":
            self._notes.append(
                f"{heading!r} is about {usual:.0f}, and was read as kelvins (--temperature-unit)."
            )

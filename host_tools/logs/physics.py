"""Checks the current's sign and the units against what a cell's voltage does."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from host_tools.logs.columns import cell_columns, numbered_columns
from host_tools.logs.header import Header
from host_tools.logs.numbers import Floats
from host_tools.logs.settings import Settings
from host_tools.logs.spikes import MOST_A, spike_rows

_MILLIVOLTS_FROM = 1000
_HIGHEST_CELL_V = 5.5
_LOWEST_V = 0.01
_LOWEST_OHM = 1e-4  # a 280 Ah cell has twice this
_MOST_UNLABELLED_A = 50
_CLEAR_STEP_V, _CLEAR_DRIFT_V = 0.003, 0.1
_LONGEST_STEP_S = 600
_ENOUGH_STEPS = 50
_SIGN_FLAGS = "pass --current-sign charge if a positive current charges, or --current-sign discharge if not"


class Verdict(NamedTuple):
    scales: dict[str, float]  # what to multiply columns by, where the voltage leaves no doubt
    notes: list[str]
    doubts: list[str]  # what only the user can settle


class Evidence:
    """A step in the current moves the voltage the same way at once, and a lasting current does so slowly."""

    def __init__(self, header: Header, settings: Settings) -> None:
        self._header, self._settings = header, settings
        self._notes: list[str] = []
        self._doubts: list[str] = []
        self._volt_scales: dict[str, float] = {}
        self._step_ohms: list[float] = []
        self._drift_v = 0.0
        self._lowest_a = self._highest_a = 0.0
        self._peak_line = 0

    @property
    def enough(self) -> bool:
        return len(self._step_ohms) >= _ENOUGH_STEPS

    def add(self, chunk: pd.DataFrame) -> None:
        cells = cell_columns(chunk)
        if not self._volt_scales and (chunk[cells].abs() > 0).any(axis=None):
            self._volt_scales = self._settle_volts(chunk, cells)
        if not self._volt_scales or "current_a" not in chunk:
            return
        volts = chunk[cells].mean(axis=1).to_numpy() * self._volt_scales[cells[0]]
        table = np.column_stack([chunk["time_s"], chunk["current_a"], volts])
        sound = np.isfinite(table).all(axis=1) & ~spike_rows(chunk)  # a spike would pass for a wrong unit
        table = table[sound]
        if np.abs(table[:, 1]).max(initial=0) > max(self._highest_a, -self._lowest_a):
            self._peak_line = chunk.index[sound][np.abs(table[:, 1]).argmax()]
        self._lowest_a = table[:, 1].min(initial=self._lowest_a)
        self._highest_a = table[:, 1].max(initial=self._highest_a)
        if len(table) > 1:
            self._weigh(*table.T)

    def verdict(self) -> Verdict:
        scales = dict(self._volt_scales)
        if "current_a" in self._header.columns:
            scales["current_a"] = self._ampere_scale() * self._sign()
        return Verdict(
            {name: scale for name, scale in scales.items() if scale != 1}, self._notes, self._doubts
        )

    def _weigh(self, time_s: Floats, current_a: Floats, volts: Floats) -> None:
        rise_a, rise_v, clear_a = np.diff(current_a), np.diff(volts), 0.2 * np.abs(current_a).max()
        close = np.diff(time_s) <= _LONGEST_STEP_S
        steps = close & (np.abs(rise_a) > clear_a) & (np.abs(rise_v) > _CLEAR_STEP_V)
        # Steps count if they stand out from the noise, or if too many agree for it to be chance.
        if abs(np.sign(rise_a * rise_v)[steps].sum()) < 5 * np.sqrt(steps.sum()):
            steps &= np.abs(rise_a) > 10 * np.median(np.abs(rise_a))
            steps &= np.abs(rise_v) > 10 * np.median(np.abs(rise_v))
        self._step_ohms += (rise_v[steps] / rise_a[steps]).tolist()
        steady = close & (np.abs(current_a[1:]) > clear_a) & (np.abs(rise_a) < clear_a)
        self._drift_v += float((np.sign(current_a[1:]) * rise_v)[steady].sum())

    def _settle_volts(self, chunk: pd.DataFrame, cells: list[str]) -> dict[str, float]:
        scales: dict[str, float] = {}
        for names in (cells, ["voltage_v"] * ("voltage_v" in chunk and "voltage_v" not in cells)):
            values = np.abs(chunk[names].to_numpy())
            if not (values > 0).any():
                continue
            usual, heading = np.median(values[values > 0]), self._header.columns[names[0]].heading
            scale = 1e-3 if usual > _MILLIVOLTS_FROM and not self._settings.voltage_unit else 1.0
            highest = _HIGHEST_CELL_V if numbered_columns(names, "cell#_v") else _MILLIVOLTS_FROM
            if not self._settings.voltage_unit and not _LOWEST_V < usual * scale < highest:
                self._doubts.append(
                    f"{heading!r} comes to about {usual:.4g} V, unlike any cell; pass --voltage-unit V or mV"
                )
            if scale != 1:
                self._notes.append(f"{heading!r} is about {usual:.0f}, and was read as mV (--voltage-unit).")
            scales |= dict.fromkeys(names, scale)
        return scales

    def _ampere_scale(self) -> float:
        column, peak = self._header.columns["current_a"], max(self._highest_a, -self._lowest_a)
        if self._settings.current_unit or not peak:
            return 1.0
        unlabelled = column.unit is None and not self._header.from_cycler
        too_stiff = bool(self._step_ohms) and np.median(np.abs(self._step_ohms)) < _LOWEST_OHM
        if unlabelled and too_stiff:
            self._notes.append(f"{column.heading!r} was read as mA, to fit the voltage (--current-unit).")
            return 1e-3
        if too_stiff or peak > (_MOST_UNLABELLED_A if unlabelled else MOST_A):
            doubt = "has no unit" if unlabelled else "moves the voltage too little for amperes"
            self._doubts.append(
                f"{column.heading!r} reaches {peak:.4g} at line {self._peak_line} and {doubt}; "
                "pass --current-unit A, mA or uA"
            )
        if unlabelled:
            self._notes.append(f"{column.heading!r} has no unit and was read as amperes (--current-unit).")
        return 1.0

    def _sign(self) -> float:
        if self._settings.current_sign or self._highest_a == self._lowest_a:
            return 1.0
        heading, steps = self._header.columns["current_a"].heading, len(self._step_ohms)
        against = sum(ohm < 0 for ohm in self._step_ohms)
        if steps and against <= 0.25 * steps:
            return 1.0
        if steps and against >= 0.75 * steps and (steps > 2 or self._drift_v < -_CLEAR_DRIFT_V):
            self._notes.append(f"The sign of {heading!r} was reversed, to fit the voltage (--current-sign).")
            return -1.0
        one_signed = self._lowest_a * self._highest_a == 0
        if one_signed and 1 < against < steps:
            self._doubts.append(
                f"{heading!r} has one sign, yet the voltage shows both charge and discharge; make discharge "
                f"negative or add a State column of C and D. If the current is right, {_SIGN_FLAGS}"
            )
        if self._drift_v < -_CLEAR_DRIFT_V and (one_signed or against):
            self._doubts.append(
                f"the voltage drifts against {heading!r}, so its sign is in doubt; {_SIGN_FLAGS}"
            )
        stated = self._header.from_cycler or heading.lower() == "current_a"
        if self._drift_v < _CLEAR_DRIFT_V and (against or not stated):
            self._notes.append(
                f"The voltage does not show the sign of {heading!r}; "
                "positive was taken to charge (--current-sign)."
            )
        return 1.0

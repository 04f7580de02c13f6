"""Chooses which of a header's columns to read, and as what."""

import re
import shlex
from collections.abc import Sequence
from typing import NamedTuple

from host_tools.errors import CellwiseError
from host_tools.logs.columns import FORMAT_COLUMN, numbered_columns
from host_tools.logs.names import AMBIENT_RANK, Meaning, looks_like_temperature, meaning, squash, stated_unit
from host_tools.logs.settings import ROLES, Settings

# Headings that betray a cycler. Each maker counts in amperes unless it says otherwise.
_NEWARE = {"datapoint", "recordid", "recordindex", "recordnumber", "steptype", "数据序号", "记录序号"}
_CYCLERS = _NEWARE | {"stepindex", "progtime", "dpttime", "rec", "dataset", "ns"}


class Column(NamedTuple):
    position: int
    heading: str
    unit: str | None


class Header:
    """`columns` holds the chosen ones by the log's own names, with `stamp` and `state` as helpers."""

    def __init__(self, headings: Sequence[str], units: Sequence[str], settings: Settings) -> None:
        self.headings = [heading.strip() for heading in headings]
        keys = set(map(squash, headings))
        own = "time_s" in map(str.lower, self.headings) or bool(keys & {"socsigma", squash(FORMAT_COLUMN)})
        self.from_cycler = bool(keys & _CYCLERS)
        self.time_restarts = False
        self.columns: dict[str, Column] = {}
        self._ranks: dict[str, int] = {}
        picked = {squash(name) or name.strip(): ROLES[role] for role, name in settings.column}
        for position, heading in enumerate(self.headings):
            with_unit = f"{heading} {units[position]}" if position < len(units) else heading
            if name := picked.get(squash(heading) or heading):
                unit = stated_unit(name, with_unit) or stated_unit(name, heading)
                self._offer(Meaning(name, -1, unit), position)
            elif found := meaning(with_unit, own) or meaning(heading, own):
                self._offer(found, position)
        self.unpicked = [name for role, name in settings.column if self._ranks.get(ROLES[role]) != -1]
        self._choose_time(bool(keys & _NEWARE))
        self._choose_cells()
        self._choose_temperatures()

    def missing(self) -> list[str]:
        """The roles that a log needs and this header lacks."""
        present = {*self.columns, "voltage_v"} if "cell1_v" in self.columns else self.columns
        return [role for role in ("time", "current", "voltage") if ROLES[role] not in present]

    def check(self) -> None:
        """Refuse a header that leaves in doubt which column is meant."""
        lowered = [heading.lower() for heading in self.headings]
        for name, column in self.columns.items():
            if name.endswith(("_s", "_a", "_v")) and lowered.count(column.heading.lower()) > 1:
                raise CellwiseError(f"two columns are named {column.heading!r}; rename one")
        for number, name in enumerate(numbered_columns(self.columns, "cell#_v"), 1):
            if name != f"cell{number}_v":
                raise CellwiseError(f"there is a column for {name}, but none for cell{number}_v; add it")

    def notes(self) -> list[str]:
        """Columns that were left out, though the user may want them."""
        notes = []
        unread = next(filter(looks_like_temperature, self.headings), None)
        if unread and not any(name.startswith("temperature") for name in self.columns):
            notes.append(
                f"No temperature was read. If {unread[:60]!r} is the cell's, "
                f"pass --column {shlex.quote(f'temperature={unread[:60]}')}."
            )
        voltage = self.columns.get("voltage_v")
        if voltage and squash(voltage.heading) == "ewev" and "ecev" in map(squash, self.headings):
            notes.append(
                f"{voltage.heading!r} was read as the cell's voltage. With a reference electrode it is not: "
                "export 'Ewe-Ece/V' too."
            )
        return notes

    def _offer(self, found: Meaning, position: int) -> None:
        if found.rank < self._ranks.get(found.name, 99):
            self._ranks[found.name] = found.rank
            self.columns[found.name] = Column(position, self.headings[position], found.unit)

    def _choose_time(self, neware: bool) -> None:
        columns = self.columns
        if neware and self._ranks.get("time_s") == 1:  # its plain `Time` restarts at every step
            columns["step_time"] = columns.pop("time_s")
        step_time = columns.pop("step_time", None)
        if "time_s" in columns:
            return
        if "stamp" in columns:
            columns["time_s"] = columns.pop("stamp")
        elif step_time:
            columns["time_s"], self.time_restarts = step_time, True

    def _choose_cells(self) -> None:
        names = numbered_columns(self.columns, "cell#_v")
        vague = [name for name in names if self._ranks[name] > 0]  # `V1` is often an auxiliary input
        if self._ranks.get("voltage_v") == -1:
            self._drop(names)
        elif len(vague) < len(names) or (
            "voltage_v" in self.columns and (self.from_cycler or len(vague) < 2)
        ):
            self._drop(vague)
        self._count_from_one("cell#_v")

    def _choose_temperatures(self) -> None:
        """One cell has one temperature: the first sensor on it, else the air's."""
        names = numbered_columns(self.columns, "temperature#_c")
        rank = self._ranks.get("temperature_c", AMBIENT_RANK)
        if "cell1_v" in self.columns and rank >= 0:
            self._count_from_one("temperature#_c")
            return
        if names and rank == AMBIENT_RANK:
            self.columns["temperature_c"] = self.columns[names[0]]
        self._drop(names)

    def _count_from_one(self, pattern: str) -> None:
        if pattern.replace("#", "0") in self.columns:
            for name in reversed(numbered_columns(self.columns, pattern)):
                self.columns[re.sub(r"\d+", lambda number: str(int(number[0]) + 1), name)] = self.columns.pop(
                    name
                )

    def _drop(self, names: list[str]) -> None:
        for name in names:
            del self.columns[name]

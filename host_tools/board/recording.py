"""Writes a board's statuses as a log, row by row, so that a crash of the host loses nothing."""

import csv
import gzip
from pathlib import Path
from typing import IO, Any

from firmware.measurement.current import COUNTER_MASK, counted
from host_tools.errors import CellwiseError
from host_tools.logs.columns import FORMAT_COLUMN, FORMAT_VERSION

_TICKS_PERIOD = 1 << 30
_CLOCKS_AGREE_S = 10

Status = dict[str, Any]


class Recording:
    """The file is made at the first row."""

    def __init__(self, path: Path) -> None:
        if path.exists():
            raise CellwiseError(f"{path} exists, and a recording cannot be made twice; choose another name")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        path.unlink()
        self.path, self.rows = path, 0
        self._file: IO[str] | None = None
        self._columns: list[str] = []
        self._last: Status | None = None
        self._last_host_s = self._time_s = 0.0

    def add(self, status: Status, cell_socs: list[float | None], host_s: float) -> None:
        """`host_s` measures the gaps that the board's own clock cannot."""
        if not status["is_running"] or not any(status["cell_v"]):
            return
        dt_s, current_a = self._interval(status, host_s)
        if self._last and dt_s <= 0:
            return
        self._time_s += dt_s
        self._last, self._last_host_s = status, host_s
        row = {"time_s": round(self._time_s, 3), "current_a": round(current_a, 4)}
        row |= _numbered("cell{}_v", status["cell_v"]) | _numbered("temperature{}_c", status["temperature_c"])
        row |= {name: status[name] for name in ("soc", "soc_sigma")} | _numbered("cell{}_soc", cell_socs)
        row |= _numbered("cell{}_bleed", [int(n + 1 in status["bleeding"]) for n in range(len(cell_socs))])
        row |= {
            name: int(status[name])
            for name in ("charge_switch", "discharge_switch")
            if status[name] is not None
        }
        texts = {name: ";".join(status[name]) for name in ("faults", "warnings")}
        self._write({**row, **texts, FORMAT_COLUMN: FORMAT_VERSION})

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _interval(self, status: Status, host_s: float) -> tuple[float, float]:
        """The time since the last row, and the mean current over it."""
        last, now_a = self._last, status["current_a"] or 0.0
        if last is None:
            return 0.0, now_a
        gap_s = host_s - self._last_host_s
        half = _TICKS_PERIOD // 2
        dt_ms = (status["ticks_ms"] - last["ticks_ms"] + half) % _TICKS_PERIOD - half
        is_same_boot = status["boot"] == last["boot"] and status["uptime_s"] >= last["uptime_s"]
        if not is_same_boot or abs(dt_ms / 1000 - (status["uptime_s"] - last["uptime_s"])) > _CLOCKS_AGREE_S:
            return gap_s, 0.0  # nothing was counted, and a board that is down has its switches open
        if dt_ms <= 0:
            return 0.0, now_a
        last_a = last["current_a"] or 0.0
        if max(abs(now_a), abs(last_a)) * dt_ms > COUNTER_MASK / 4:  # the counter may have wrapped
            return dt_ms / 1000, (now_a + last_a) / 2
        return dt_ms / 1000, counted(status["charge_mas"], last["charge_mas"]) / dt_ms

    def _write(self, row: dict[str, Any]) -> None:
        if self._file is None:
            opener: Any = gzip.open if self.path.suffix.lower() == ".gz" else open
            self._file, self._columns = opener(self.path, "xt", newline="", encoding="utf-8"), list(row)
            csv.writer(self._file, lineterminator="\n").writerow(row)
        if list(row) != self._columns:
            raise CellwiseError(
                f"the board now has other cells or sensors; {self.path} holds the rows so far"
            )
        csv.writer(self._file, lineterminator="\n").writerow(row.values())
        self._file.flush()
        self.rows += 1


def _numbered(pattern: str, values: list[Any]) -> dict[str, Any]:
    return {pattern.format(number): value and round(value, 6) for number, value in enumerate(values, 1)}

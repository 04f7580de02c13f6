"""Runs a simulation, and returns its log as a table."""

import math
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from host_tools.simulation.runner import run_job

_MOST_ROWS = 200_000
_ROWS_AT_ONCE = 50
_ROWS_A_TABLE = 5000
_TEXT_COLUMNS = ("faults", "warnings")


def row_period_s(seconds: float) -> float:
    """Ten rows a second for a short run, so that it shows reaction times, and fewer for a long one."""
    return 0.1 if seconds <= 600 else float(math.ceil(seconds / _MOST_ROWS))


def simulate(
    runtime: str,
    seconds: float,
    settings: dict[str, Any],
    console: list[str],
    show: Callable[[float], None] = lambda share: None,
    can_log: Path | None = None,
) -> pd.DataFrame:
    """`settings` are the arguments of `host_tools.virtual.simulation.Simulation`."""
    job = {"job": "simulate", "seconds": seconds, "row_s": row_period_s(seconds), "settings": settings}
    job["can_log"] = str(can_log.absolute()) if can_log else ""
    rows = run_job(runtime, job, console)
    columns = next(rows)
    numbers = {
        name: float
        for name in columns
        if name not in _TEXT_COLUMNS and not name.endswith(("_switch", "heater", "fan"))
    }
    tables, pending = [], []
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        pending += batch
        show(batch[-1][0] / seconds)
        if len(pending) >= _ROWS_A_TABLE:
            tables.append(pd.DataFrame(pending, columns=columns).astype(numbers))
            pending = []
    if pending:
        tables.append(pd.DataFrame(pending, columns=columns).astype(numbers))
    return pd.concat(tables, ignore_index=True)

"""The columns of a log, by their canonical names."""

import re
from collections.abc import Iterable

import pandas as pd

FORMAT_COLUMN = "log_format"
FORMAT_VERSION = 1


def numbered_columns(names: Iterable[object], pattern: str) -> list[str]:
    """The names that match `pattern`, in which `#` stands for a number, in the order of that number."""
    expression = re.compile(pattern.replace("#", r"(\d+)"))
    matches = filter(None, (expression.fullmatch(str(name)) for name in names))
    return [match[0] for match in sorted(matches, key=lambda match: int(match[1]))]


def cell_columns(log: pd.DataFrame) -> list[str]:
    """One voltage column per cell: `cell1_v`.. for a pack, else `voltage_v`."""
    return numbered_columns(log, "cell#_v") or ["voltage_v"] * ("voltage_v" in log)


def temperature_columns(log: pd.DataFrame) -> list[str]:
    """One column per sensor: `temperature1_c`.. where there are several, else `temperature_c`."""
    return numbered_columns(log, "temperature#_c") or ["temperature_c"] * ("temperature_c" in log)

"""Reads and writes logs."""

import argparse
from pathlib import Path

import pandas as pd

from host_tools.logs.columns import cell_columns, temperature_columns
from host_tools.logs.reader import LogReader
from host_tools.logs.settings import Settings, add_log_arguments
from host_tools.logs.writer import write_log

__all__ = [
    "LogReader",
    "Settings",
    "add_log_arguments",
    "cell_columns",
    "open_log",
    "read_log",
    "read_log_with",
    "temperature_columns",
    "write_log",
]


def read_log(path: Path, settings: Settings | None = None) -> pd.DataFrame:
    """A whole log or export. Times rise strictly, NaN is unknown, and `attrs["notes"]` is for the user."""
    return LogReader(path, settings).read()


def read_log_with(path: Path, options: argparse.Namespace) -> pd.DataFrame:
    """`read_log`, under the flags that `add_log_arguments` added."""
    return open_log(path, options).read()


def open_log(path: Path, options: argparse.Namespace, measured: bool = True) -> LogReader:
    return LogReader(path, Settings.of(options), measured)

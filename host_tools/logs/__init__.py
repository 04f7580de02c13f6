"""Reads and writes logs."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from host_tools.logs.columns import cell_columns, temperature_columns
from host_tools.logs.writer import write_log

__all__ = [
    "add_log_arguments",
    "cell_columns",
    "read_log",
    "read_log_with",
    "temperature_columns",
    "write_log",
]


def read_log(path: Path) -> pd.DataFrame:
    return pd.read_csv(path).drop(columns="log_format", errors="ignore")


def add_log_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that settle a log's sign and units."""


def read_log_with(path: Path, options: argparse.Namespace) -> pd.DataFrame:
    return read_log(path)


class LogReader:
    def __init__(self, path: Path) -> None:
        self.path, self.progress = path, 0.0
        self.notes: list[str] = []

    def chunks(self) -> Iterator[pd.DataFrame]:
        yield from pd.read_csv(self.path, chunksize=20_000)

    def read(self) -> pd.DataFrame:
        return read_log(self.path)


def open_log(path: Path, options: argparse.Namespace) -> LogReader:
    return LogReader(path)

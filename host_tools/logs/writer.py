"""Writes logs and results as CSV, quickly and whole or not at all."""

import gzip
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from host_tools.files import replacing
from host_tools.logs.columns import FORMAT_COLUMN, FORMAT_VERSION

_FIELDS_AT_ONCE = 200_000
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_log(frame: pd.DataFrame, path: Path) -> None:
    """Write `frame` as a log, marked with the format's version. A name ending in `.gz` is gzipped."""
    with csv_writer(path) as write:
        write(marked(frame))


def marked(frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` with the column that gives the log format's version."""
    version = pd.DataFrame({FORMAT_COLUMN: FORMAT_VERSION}, index=frame.index)
    return pd.concat([frame.drop(columns=FORMAT_COLUMN, errors="ignore"), version], axis=1)


@contextmanager
def csv_writer(path: Path, digits: int = 10) -> Iterator[Callable[[pd.DataFrame], None]]:
    """Yield a function that appends a frame's rows, to `digits` significant digits (15 for `time_s`)."""
    with replacing(Path(path)) as scratch, _open(scratch) as file:
        started = False

        def write(frame: pd.DataFrame) -> None:
            nonlocal started
            if not started:
                file.write((",".join(map(_text, frame.columns)) + "\n").encode())
                started = True
            rows = max(1, _FIELDS_AT_ONCE // frame.shape[1])
            for start in range(0, len(frame), rows):
                file.write(_lines(frame.iloc[start : start + rows], digits).encode())

        yield write


def _open(path: Path) -> Any:
    return gzip.open(path, "wb", compresslevel=3) if path.suffix.lower() == ".gz" else path.open("wb")


def _lines(frame: pd.DataFrame, digits: int) -> str:
    """One format operation per row, which is several times quicker than `DataFrame.to_csv`."""
    formats, columns = [], []
    for name, column in frame.items():
        number = "%.15g" if name == "time_s" else f"%.{digits}g"
        values = column.tolist()
        if not pd.api.types.is_numeric_dtype(column):
            values = [_text(value) for value in column.fillna("")]
        elif column.hasnans:
            values = ["" if gap else number % value for value, gap in zip(values, column.isna(), strict=True)]
        formats.append("%s" if isinstance(values[0], str) else number)
        columns.append(values)
    line = ",".join(formats) + "\n"
    return "".join([line % row for row in zip(*columns, strict=True)])


def _text(value: object) -> str:
    text = str(value)
    if isinstance(value, str) and text.startswith(_FORMULA_STARTS):
        text = "'" + text  # or a spreadsheet would run it
    if any(special in text for special in ',"\r\n'):
        text = '"' + text.replace('"', '""') + '"'
    return text

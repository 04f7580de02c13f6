"""Finds the table in a file: its header line, its separator and where its rows begin."""

import csv
import re
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from host_tools.errors import CellwiseError
from host_tools.logs.header import Header
from host_tools.logs.settings import Settings

if TYPE_CHECKING:
    from host_tools.logs.text import TextFile
    from host_tools.logs.workbook import Sheet

HEADER_WITHIN_LINES = 1000
_HEADER_WITHIN_LETTERS = 200_000
_SEPARATORS = "\t;,| "
_STARTS_A_NUMBER = re.compile(r"\s*[-+−(]?[.,]?\d")


class Layout(NamedTuple):
    header: Header
    separator: str
    header_line: str
    lines_above_rows: int
    indent: int  # Neware nests records under cycle and step rows, behind this many empty fields


class NoTableError(CellwiseError):
    """No line looks like the header of a log."""


def split(line: str, separator: str) -> list[str]:
    line = line.strip() if separator == " " else line.rstrip("\n")
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def find_layout(source: "TextFile | Sheet", settings: Settings, measured: bool) -> Layout:
    """The first header with a time, a current and a voltage. Unless `measured`, a result's will do."""
    with closing(source.lines()) as lines:
        head = list(_head(lines))
    nearest: Layout | None = None
    for number, line in enumerate(head):
        for separator in _SEPARATORS:
            if separator not in line or len(headings := split(line, separator)) < 2:
                continue
            if all(_STARTS_A_NUMBER.match(heading) or not heading for heading in headings):
                break
            header = Header(headings, [], settings)
            units = _units(head[number + 1 : number + 2], separator) if len(header.columns) > 1 else []
            if units:
                header = Header(headings, units, settings)
            indent = _indent(headings, head[number - 1] if number else "")
            layout = Layout(header, separator, line, number + 1 + bool(units), indent)
            if not header.missing() and not header.unpicked:
                header.check()
                return layout
            if len(header.columns) > (len(nearest.header.columns) if nearest else separator == " "):
                nearest = layout
    if nearest and not measured and not nearest.header.unpicked:
        plotted = nearest.header.columns.keys() - {"stamp", "state"}
        if "time_s" in plotted and len(plotted) > 1:
            nearest.header.check()
            return nearest
    raise NoTableError(_complaint(head, nearest))


def _head(lines: Iterator[str]) -> Iterator[str]:
    letters = 0
    for line in islice(lines, HEADER_WITHIN_LINES):
        yield line.replace("\0", "")
        letters += len(line)
        if letters > _HEADER_WITHIN_LETTERS:
            return


def _units(lines_below: list[str], separator: str) -> list[str]:
    """The fields of the row below a header, if it holds words alone."""
    fields = split("".join(lines_below), separator)
    return fields if any(fields) and not any(map(_STARTS_A_NUMBER.match, fields)) else []


def _indent(headings: list[str], line_above: str) -> int:
    empty = next((position for position, heading in enumerate(headings) if heading.strip()), 0)
    return empty if re.search("step|工步", line_above, re.IGNORECASE) else 0


def _complaint(head: list[str], nearest: Layout | None) -> str:
    text = "".join(head)
    if not text.strip():
        return "it is empty"
    if len(re.findall("[\x01-\x08\x0e-\x19]", text)) > len(text) / 100:
        return "it is not text; export it from the cycler's software as CSV, text or xlsx"
    if nearest is None:
        return (
            f"no header in the first {HEADER_WITHIN_LINES} lines names a time, a current and a voltage; "
            "add one such as time_s,current_a,voltage_v, or name the columns with --column ROLE=NAME"
        )
    header = nearest.header
    listed = ", ".join(repr(heading[:30]) for heading in header.headings[:20] if heading)
    if header.unpicked:
        return f"there is no column {header.unpicked[0]!r} for --column; the header has {listed}"
    flags = " ".join(f"--column {role}=NAME" for role in header.missing())
    return f"no column for the {' or the '.join(header.missing())} among {listed}; name it with {flags}"

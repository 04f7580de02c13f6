"""The sheets of an Excel workbook, as lines of tab-separated text."""

import re
import zipfile
import zlib
from collections.abc import Generator
from datetime import date, datetime, timedelta
from pathlib import Path

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from host_tools.errors import CellwiseError

MAX_UNPACKED_BYTES = 512 << 20
MAX_SHEET_CELLS = 30_000_000
_ADVICE = "save the data as CSV"
_CELL_ADDRESS = re.compile(rb""" r=["']([A-Z]{1,3})(\d{1,7})["']""")
_DAY_ZERO = datetime(1899, 12, 31)


class Sheet:
    def __init__(self, sheet: CalamineSheet) -> None:
        self.name, self.height, self.progress = sheet.name, sheet.height, 0.0
        self._sheet = sheet

    def lines(self) -> Generator[str, None, None]:
        for number, row in enumerate(self._sheet.iter_rows() if self.height else ()):
            self.progress = min(1.0, number / self.height)
            yield "\t".join([str(cell) if type(cell) is float else _text(cell) for cell in row]) + "\n"


def sheets(path: Path) -> list[Sheet]:
    try:
        _check_size(path)
        with path.open("rb") as file:  # by content, because the name may have any ending
            workbook = CalamineWorkbook.from_filelike(file)
        found, cells = [], 0
        for name in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(name)
            cells += sheet.height * sheet.width
            _check_cells(cells)
            found.append(Sheet(sheet))
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise CellwiseError(f"the workbook is damaged or locked ({error}); {_ADVICE}") from error
    return found


def _check_size(path: Path) -> None:
    too_large = CellwiseError(f"it unpacks to over {MAX_UNPACKED_BYTES >> 20} MiB, the limit; {_ADVICE}")
    if path.stat().st_size > MAX_UNPACKED_BYTES:
        raise too_large
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise CellwiseError(f"it is a zip archive but no xlsx workbook; unpack it, or {_ADVICE}")
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise too_large
        _check_cells(sum(_spanned_cells(archive, member) for member in archive.infolist()))


def _spanned_cells(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    """A sheet is loaded as one rectangle, so a single stray cell far out can fill the memory."""
    columns, rows, tail = 0, 0, b""
    with archive.open(member) as file:
        while block := file.read(1 << 20):
            addresses = _CELL_ADDRESS.findall(tail + block)
            tail = block[-20:]
            for letters in {letters for letters, _ in addresses}:
                columns = max(columns, sum((code - 64) * 26**k for k, code in enumerate(letters[::-1])))
            rows = max([rows, *map(int, {digits for _, digits in addresses})])
    return columns * rows


def _check_cells(cells: int) -> None:
    if cells > MAX_SHEET_CELLS:
        raise CellwiseError(f"its sheets span over {MAX_SHEET_CELLS:,} cells, the limit; {_ADVICE}")


def _text(cell: object) -> str:
    if isinstance(cell, date) and not isinstance(cell, datetime):
        cell = datetime(cell.year, cell.month, cell.day)
    if isinstance(cell, datetime) and cell.year <= 1900:  # a duration of over a day, formatted as a time
        cell = cell - _DAY_ZERO
    if isinstance(cell, timedelta):
        return f"0:00:{cell.total_seconds():f}"
    return " ".join(str(cell).replace('"', "'").split())

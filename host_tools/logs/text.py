"""The lines of a text file, gzipped or not, in whatever encoding it was saved."""

import codecs
import gzip
import io
import zlib
from collections.abc import Generator
from pathlib import Path

from host_tools.errors import CellwiseError
from host_tools.logs.gunzip import MAGIC, Gunzip

MAX_TEXT_BYTES = 1 << 30
MAX_LINE_LETTERS = 1 << 16
_CUT_SHORT = (
    "The gzip file is cut short, and was read up to its last whole line. "
    "Unless it is a recording that still runs or was killed, copy it again."
)
_BEST_DEFLATE_RATIO = 1032
_MARKS = (  # UTF-32's begins with UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)


class TextFile:
    name = ""

    def __init__(self, path: Path, notes: list[str]) -> None:
        self.progress = 0.0
        self._path, self._bytes, self._notes = path, path.stat().st_size, notes

    def lines(self) -> Generator[str, None, None]:
        """Each line, ended by a plain newline unless a plain file stops short of one."""
        try:
            with self._path.open("rb") as file:
                self._check_size(file)
                encoding = _encoding(_content(file).read(1 << 16))
                content, number = _content(file), 0
                text = io.TextIOWrapper(content, encoding, errors="replace")
                while line := text.readline(MAX_LINE_LETTERS):
                    if len(line) == MAX_LINE_LETTERS and "\0" not in line:
                        raise CellwiseError(
                            f"line {number + 1} is over {MAX_LINE_LETTERS - 1:,} characters long"
                        )
                    if line[-1] != "\n" and _is_cut_short(content):
                        break
                    number += 1
                    if number % 1024 == 0:
                        self.progress = min(1.0, file.tell() / self._bytes)  # a recording grows
                    yield line
                if _is_cut_short(content):
                    if number < 2:
                        raise CellwiseError("the gzip data stop before the first row; copy the file again")
                    self._notes.append(_CUT_SHORT)
        except (zlib.error, gzip.BadGzipFile) as error:
            raise CellwiseError(f"the gzip data are damaged ({error}); copy the file again") from error
        self.progress = 1.0

    def _check_size(self, file: io.BufferedReader) -> None:
        size, content = self._bytes, _content(file)
        if content is not file and size <= MAX_TEXT_BYTES < size * _BEST_DEFLATE_RATIO:
            # The size in gzip's trailer wraps at 4 GiB and covers only the last member.
            size = 0
            while size <= MAX_TEXT_BYTES and (block := content.read(1 << 20)):
                size += len(block)
        if size > MAX_TEXT_BYTES:
            raise CellwiseError(f"it holds over {MAX_TEXT_BYTES >> 20} MiB of text, the limit; split it")


def _content(file: io.BufferedReader) -> io.BufferedReader:
    """The text's bytes, from their start."""
    file.seek(0)
    return io.BufferedReader(Gunzip(file)) if file.peek(2).startswith(MAGIC) else file


def _is_cut_short(content: io.BufferedReader) -> bool:
    return isinstance(content.raw, Gunzip) and content.raw.is_cut_short


def _encoding(head: bytes) -> str:
    for marks, name in _MARKS:
        if head.startswith(marks):
            return name
    even, odd = head[0:400:2].count(0), head[1:400:2].count(0)
    if abs(even - odd) > len(head[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # Digits are the same in every code page, so the choice matters only to column names.
        return "gb18030" if "电压".encode("gb18030") in head else "cp1252"
    return "utf-8"

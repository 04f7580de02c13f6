"""The lines of a text file, gzipped or not, in whatever encoding it was saved."""

import codecs
import gzip
import io
import zlib
from collections.abc import Generator
from pathlib import Path

from host_tools.errors import CellwiseError

MAX_TEXT_BYTES = 1 << 30
MAX_LINE_LETTERS = 1 << 16
_GZIP_MAGIC = b"\x1f\x8b"
_BEST_DEFLATE_RATIO = 1032
_MARKS = (  # UTF-32's begins with UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)


class TextFile:
    name = ""

    def __init__(self, path: Path) -> None:
        self.progress = 0.0
        self._path, self._bytes = path, path.stat().st_size

    def lines(self) -> Generator[str, None, None]:
        """Each line, ended by a plain newline unless the file stops short of one."""
        try:
            with self._path.open("rb") as file:
                content: io.BufferedReader | gzip.GzipFile = file
                if file.peek(2).startswith(_GZIP_MAGIC):
                    content = gzip.GzipFile(fileobj=file)
                self._check_size(content)
                encoding = _encoding(content.read(1 << 16))
                content.seek(0)
                text = io.TextIOWrapper(content, encoding, errors="replace")
                for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_LETTERS), ""), 1):
                    if len(line) == MAX_LINE_LETTERS and "\0" not in line:
                        raise CellwiseError(f"line {number} is over {MAX_LINE_LETTERS - 1:,} characters long")
                    if number % 1024 == 0:
                        self.progress = file.tell() / self._bytes
                    yield line
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise CellwiseError(f"the gzip data are damaged ({error}); copy the file again") from error
        self.progress = 1.0

    def _check_size(self, content: io.BufferedReader | gzip.GzipFile) -> None:
        size = self._bytes
        if isinstance(content, gzip.GzipFile) and size <= MAX_TEXT_BYTES < size * _BEST_DEFLATE_RATIO:
            # The size in gzip's trailer wraps at 4 GiB and covers only the last member.
            size = 0
            while size <= MAX_TEXT_BYTES and (block := content.read(1 << 20)):
                size += len(block)
            content.seek(0)
        if size > MAX_TEXT_BYTES:
            raise CellwiseError(f"it holds over {MAX_TEXT_BYTES >> 20} MiB of text, the limit; split it")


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

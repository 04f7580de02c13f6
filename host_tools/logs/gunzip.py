"""The content of a gzip file, also of one that stops short: a recording that still runs, or was killed."""

import gzip
import io

MAGIC = b"\x1f\x8b"
_NEAR_BYTES = 1 << 16


class Gunzip(io.RawIOBase):
    """Reads `file` from its start to where the data end. Damaged data raise as they do in `gzip`."""

    def __init__(self, file: io.BufferedReader) -> None:
        file.seek(0)
        self.is_cut_short = False
        self._file, self._content, self._size = file, gzip.GzipFile(fileobj=file), 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        try:
            # `read` would drop what it had gathered when it meets the cut.
            block = b"" if self.is_cut_short else self._content.read1(len(buffer))
        except EOFError:
            if self._has_trailer():
                raise gzip.BadGzipFile("they run on past their end") from None
            self.is_cut_short, block = True, b""
        buffer[: len(block)] = block
        self._size += len(block)
        return len(block)

    def _has_trailer(self) -> bool:
        """Damage can hide the end of the data. The file then still ends with about their size."""
        self._file.seek(max(0, self._file.tell() - 4))
        stated = int.from_bytes(self._file.read(4), "little")
        return abs(stated - self._size) < min(self._size / 2, _NEAR_BYTES)

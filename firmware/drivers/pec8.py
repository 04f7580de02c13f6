"""The packet error code of the LTC6803: an 8-bit CRC, polynomial 0x07, seed 0x41."""

SIZE = 1

_TABLE = bytearray(256)
for _byte in range(256):
    _remainder = _byte
    for _ in range(8):
        _remainder = _remainder << 1 ^ (0x107 if _remainder & 0x80 else 0)
    _TABLE[_byte] = _remainder


def pec8(data: bytearray, start: int, size: int) -> int:
    remainder = 0x41
    for index in range(start, start + size):
        remainder = _TABLE[remainder ^ data[index]]
    return remainder


def seal(frame: bytearray, start: int, size: int) -> None:
    """Writes the code of `size` bytes straight after them."""
    frame[start + size] = pec8(frame, start, size)


def is_sealed(frame: bytearray, start: int, size: int) -> bool:
    return frame[start + size] == pec8(frame, start, size)

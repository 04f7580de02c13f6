"""PEC15 by table, for CPython and for ports that cannot run `pec15_viper`."""

from array import array

_TABLE = array("H", range(256))
for _byte in range(256):
    _remainder = _byte << 8
    for _ in range(8):
        _remainder = _remainder << 1 ^ (0x18B32 if _remainder & 0x8000 else 0)
    _TABLE[_byte] = _remainder


def pec15(data: bytearray, start: int, size: int) -> int:
    remainder = 0x0020
    for index in range(start, start + size):
        remainder = (remainder & 0xFF) << 8 ^ _TABLE[remainder >> 8 ^ data[index]]
    return remainder

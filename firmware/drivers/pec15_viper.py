"""PEC15 in machine code. It needs no table, and fails to import where there is no native emitter."""

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from builtins import memoryview as ptr8


@micropython.viper
def pec15(data: object, start: int, size: int) -> int:
    octets = ptr8(data)  # type: ignore[arg-type]
    remainder = 0x0020
    end = start + size
    while start < end:
        remainder ^= octets[start] << 8
        start += 1
        for _ in range(8):
            remainder <<= 1
            if remainder & 0x10000:
                remainder ^= 0x18B32
    return remainder

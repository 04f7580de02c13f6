"""Packet error codes, from the shift registers that the datasheets draw."""


def _table(width: int, polynomial: int) -> "list[int]":
    table = []
    for byte in range(256):
        register = 0
        for bit in range(7, -1, -1):
            feedback = (byte >> bit ^ register >> (width - 1)) & 1
            register = register << 1 & (1 << width) - 1
            if feedback:
                register ^= polynomial
        table.append(register)
    return table


_PEC15 = _table(15, 0x4599)
_PEC8 = _table(8, 0x07)


def with_pec15(data: bytes) -> bytes:
    table, register = _PEC15, 0x0010
    for byte in data:
        register = (register & 0x7F) << 8 ^ table[register >> 7 ^ byte]
    return data + (register << 1).to_bytes(2, "big")


def with_pec8(data: bytes) -> bytes:
    table, register = _PEC8, 0x41
    for byte in data:
        register = table[register ^ byte]
    return data + register.to_bytes(1, "big")

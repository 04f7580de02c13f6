"""The frames between a master and its slaves. docs/cluster.md explains them.

They have extended identifiers, which no inverter's dialect uses, and all have eight bytes.
"""

from firmware.compat import const
from firmware.protection.table import TABLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    Buffer = bytearray | memoryview

# An identifier is one of these, plus the slave's address for a slave's frame.
CURRENT = const(0x0CE00100)
POLL = const(0x0CE00200)
CELLS = const(0x0CE10100)
HEALTH = const(0x0CE10200)
ESTIMATE = const(0x0CE10300)
LIMITS = const(0x0CE10400)
SENDER_MASK = const(0x1FFF0000)

POLL_PERIOD_MS = const(10)
UNKNOWN = const(0xFFFF)
UNKNOWN_C = const(-128)
CURRENT_IS_VALID = const(1)
MAY_BLEED = const(2)
NOT_READY = const(0xFF)  # in place of a fault's number, which is its row in the table, from 1
NO_PLACE = const(0xFF)


def put(frame: bytearray, at: int, size: int, value: int) -> None:
    """Little-endian, and without the allocations of `struct`."""
    for index in range(at, at + size):
        frame[index] = value & 0xFF
        value >>= 8


def get(frame: "Buffer", at: int, size: int) -> int:
    value = 0
    for index in range(at + size - 1, at - 1, -1):
        value = value << 8 | frame[index]
    return value


def signed(value: int, size: int) -> int:
    """`value` modulo the field's range, as two's complement."""
    half = 1 << 8 * size - 1
    return (value + half & 2 * half - 1) - half


def fault_number(name: str) -> int:
    for index in range(len(TABLE)):
        if TABLE[index][0] == name:
            return index + 1
    return NOT_READY


def fault_label(number: int, place: int) -> str:
    name = TABLE[number - 1][0] if number <= len(TABLE) else "unknown"
    return name if place == NO_PLACE else f"{name}:{place}"

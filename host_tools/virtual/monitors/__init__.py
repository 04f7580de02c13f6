"""Register-level emulators of the cell monitors, for CPython and MicroPython.

They share no code or table with the drivers, so that a misreading of a datasheet shows as a failure.
"""

from host_tools.virtual.monitors import ltc681x, ltc6803
from host_tools.virtual.monitors.chain import Chain

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

__all__ = ["Chain", "create_chain"]

_CHIPS: "dict[str, Any]" = {
    "ltc6803": ltc6803.Ltc6803,
    "ltc6804": ltc681x.Ltc6804,
    "ltc6811": ltc681x.Ltc6811,
    "ltc6812": ltc681x.Ltc6812,
    "ltc6813": ltc681x.Ltc6813,
}


def create_chain(chip: str, count: int, clock: "Any", inputs: "Any") -> Chain:
    """`clock.now_us` is the time, and `inputs` is the analog side that docs/monitors.md describes."""
    if chip not in _CHIPS:
        raise ValueError(f"no emulator for {chip}; choose from {', '.join(sorted(_CHIPS))}")
    return Chain([_CHIPS[chip](index, inputs) for index in range(count)], clock)

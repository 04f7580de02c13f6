"""LTC6813-1: 18 cells and 9 GPIOs, with a second configuration group for the upper ones."""

from firmware.compat import const
from firmware.drivers.ltc681x import Ltc681x

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_WRCFGB = const(0x024)
_RDCFGB = const(0x026)
_GPIO_PULL_DOWNS_OFF = const(0x0F)


class Driver(Ltc681x):
    AUXILIARY_MS = 6
    SUM_STEP = 30
    DIE_CODES_PER_K = 76
    DIE_ZERO_DC = -2760
    CFGB_COMPARED = b"\xf0\x03\0\0\0\0"  # DCC13 to DCC18

    def __init__(self, *wiring: "Any") -> None:
        super().__init__(*wiring)
        self.add_config(_WRCFGB, _RDCFGB, bytes(6), self.CFGB_COMPARED)

    def put_switches(self, start: int, switches: int) -> None:
        super().put_switches(start, switches)
        frame = self.configs[1][0]
        frame[start] = switches >> 8 & 0xF0 | _GPIO_PULL_DOWNS_OFF
        frame[start + 1] = switches >> 16

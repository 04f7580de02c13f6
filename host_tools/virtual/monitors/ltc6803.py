"""The daisy-chained LTC6803-1 and -3.

Single-channel conversions, the comparator and its flags are left out; their commands are ignored.
"""

from host_tools.virtual.monitors.chain import ACTION, READ, WRITE
from host_tools.virtual.monitors.chip import NEVER, Chip
from host_tools.virtual.monitors.pec import with_pec8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_DEFAULTS = b"\x60\0\0\0\0\0"
_WORST_US = {"cells": 15000, "aux": 4100, "diagnostic": 18000}
_REFERENCE_UP_US = 8000  # added by CDC 5 to 7, which turn the reference off between measurements
_CLEAR_US = 1000


def _codes(volts: "list[float]") -> "list[int]":
    return [min(max(int(v / 0.0015 + 512.5), 0), 0xFFF) for v in volts]


def _packed(codes: "list[int]") -> bytes:
    return b"".join((codes[n] | codes[n + 1] << 12).to_bytes(3, "little") for n in range(0, len(codes), 2))


class Ltc6803(Chip):
    COMMAND_SIZE = 2
    BLOCK_SIZE = 7
    IDLE_US = 0
    WATCHDOG_US = 1_000_000
    SHUTDOWN_C = 145.0
    REFERENCE_V = 2.5
    PULL_NC = 70.0  # at least 70 µA for 1 ms

    def __init__(self, index: int, inputs: "Any") -> None:
        super().__init__(index, inputs)
        self.bias_v = 3.065
        # Where the datasheet is silent or was not seen, these take the harsher side.
        self.clear_sets_shutdown = True
        self.clear_takes_temperatures = True
        self.watchdog_in_standby = False

        self.config = _DEFAULTS
        # What the registers hold at power-up is unknown, so they hold something believable.
        self.results = {"cells": [0xAAA] * 12, "aux": [0x600] * 3, "diagnostic": [0x883, 0]}
        self._clear_ends_us = 0

    def commands(self) -> "dict[bytes, Any]":
        chip = Ltc6803
        codes: dict[int, Any] = {
            0x01: (WRITE, chip.write_config, None),
            0x02: (READ, chip.read_config, None),
            0x04: (READ, chip.read_cells, (0, 12)),
            0x06: (READ, chip.read_cells, (0, 4)),
            0x08: (READ, chip.read_cells, (4, 8)),
            0x0A: (READ, chip.read_cells, (8, 12)),
            0x0E: (READ, chip.read_temperatures, None),
            0x10: (ACTION, chip.convert_cells, False),
            0x1D: (ACTION, chip.clear, None),
            0x1E: (ACTION, chip.self_test, ("cells", 0x555)),
            0x1F: (ACTION, chip.self_test, ("cells", 0xAAA)),
            0x20: (ACTION, chip.convert_cells, True),
            0x30: (ACTION, chip.convert_temperatures, None),
            0x3E: (ACTION, chip.self_test, ("aux", 0x555)),
            0x3F: (ACTION, chip.self_test, ("aux", 0xAAA)),
            0x52: (ACTION, chip.diagnose, None),
            0x54: (READ, chip.read_diagnostic, None),
            0x60: (ACTION, chip.convert_cells, False),
            0x70: (ACTION, chip.convert_cells, True),
        }
        return {with_pec8(bytes([code])): command for code, command in codes.items()}

    def seal(self, data: bytes) -> bytes:
        return with_pec8(data)

    def check_timers(self, now_us: int) -> None:
        if now_us >= self.watchdog_at_us:
            self.watchdog_at_us = NEVER
            if self.config[0] & 7 or self.watchdog_in_standby:
                self.reset_configuration()

    def reset_configuration(self) -> None:
        self.config = _DEFAULTS
        self.set_switches(0)

    def write_config(self, _: None, data: bytes, now_us: int) -> None:
        if not self.ignores_writes:
            self.config = data
            self.set_switches(data[1] | (data[2] & 0x0F) << 8)

    def read_config(self, _: None, now_us: int) -> bytes:
        # WDT and the GPIO bits read back their pins: here one high, and two with no pull-up.
        return with_pec8(bytes([0x80 | self.config[0] & 0x1F]) + self.config[1:])

    def read_cells(self, span: "tuple[int, int]", now_us: int) -> bytes:
        first, end = span
        if end - first == 12 and self.config[0] & 0x08:  # CELL10
            end = 10
        return with_pec8(_packed(self.results["cells"][first:end]))

    def read_temperatures(self, _: None, now_us: int) -> bytes:
        flag, self.shut_down = self.shut_down, False
        return with_pec8(_packed(self.results["aux"] + [int(flag)])[:5])

    def read_diagnostic(self, _: None, now_us: int) -> bytes:
        return with_pec8(_packed(self.results["diagnostic"])[:2])

    def clear(self, _: None, now_us: int) -> None:
        banks = ("cells", "aux") if self.clear_takes_temperatures else ("cells",)
        self._clear_ends_us = now_us + _CLEAR_US
        self.begin([], NEVER)
        for bank in banks:
            self.fill(bank, 0xFFF)
        self.shut_down |= self.clear_sets_shutdown

    def convert_cells(self, pulled: bool, now_us: int) -> None:
        if self._can_convert(now_us):
            volts = list(self.channel_v(-self.PULL_NC if pulled and not self.is_busy(now_us) else 0.0))
            if 0 in self.wires.offsets_v:  # the supply current returns through the first cell's diode
                volts[self.wires.used[0] - 1] = -0.3
            self._convert("cells", _codes(volts), now_us, not pulled)

    def convert_temperatures(self, _: None, now_us: int) -> None:
        if self._can_convert(now_us):
            volts = [ratio * self.bias_v for ratio in self.inputs.gpio_ratio(self.index)[:2]]
            volts.append((self.inputs.die_c(self.index) + 273.15) * 0.008)
            self._convert("aux", _codes(volts), now_us, True)

    def self_test(self, fields: "tuple[str, int]", now_us: int) -> None:
        bank, code = fields
        if self._can_convert(now_us):
            self._convert(bank, self.pattern(bank, code, len(self.results[bank])), now_us, False)

    def diagnose(self, _: None, now_us: int) -> None:
        if self._can_convert(now_us):
            flags = 0x8 | self.multiplexer_broken << 1
            self._convert("diagnostic", _codes([self.reference_v]) + [flags], now_us, True)

    def _can_convert(self, now_us: int) -> bool:
        return self.config[0] & 7 != 0 and now_us >= self._clear_ends_us

    def _convert(self, bank: str, codes: "list[int]", now_us: int, is_measurement: bool) -> None:
        if bank == "cells":
            self.fill(bank, 0xFFF)
        settle_us = _REFERENCE_UP_US if self.config[0] & 7 >= 5 else 0
        self.begin([(bank, codes)], now_us + settle_us + _WORST_US[bank], is_measurement)

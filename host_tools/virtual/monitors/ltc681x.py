"""The LTC6811-1, and the ways in which the LTC6804-1, LTC6812-1 and LTC6813-1 differ from it."""

import struct

from host_tools.virtual.monitors.chip import NEVER, Chip
from host_tools.virtual.monitors.ltc681x_commands import command_table
from host_tools.virtual.monitors.pec import with_pec15

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_REFERENCE_UP_US = 4400
_CLEARED_GROUP = with_pec15(b"\xff" * 6)
_DEFAULTS = (b"\xf8\0\0\0\0\0", b"\x0f\0\0\0\0\0")
_DISCHARGE_MINUTES = (0, 0.5, 1, 2, 3, 4, 5, 10, 15, 20, 30, 40, 60, 75, 90, 120)
# Typical times for twelve cells, by MD and then ADCOPT.
_TYPICAL_US = ((12807, 7222), (1113, 1288), (2335, 3033), (201317, 4430))
_FAST_PATTERNS = ((0x9565, 0x6A9A), (0x9553, 0x6AAC))


def _codes(volts: "list[float]") -> "list[int]":
    return [int(v * 10000 + 0.5) if 0 < v < 5.7343 else 0xDFFF if v > 0 else 0 for v in volts]


class Ltc6811(Chip):
    COMMAND_SIZE = 4
    BLOCK_SIZE = 8
    IDLE_US = 4300
    WATCHDOG_US = 1_800_000
    SHUTDOWN_C = 150.0
    REFERENCE_V = 3.0
    PULL_NC = 40.5  # 100 µA for 405 µs, in the 7 kHz mode
    MODES: "tuple[int, ...]" = (0, 1, 2, 3)
    AUX_CODES = 6
    DURATION = {"cells": 1.0, "aux": 1.0, "status": 0.67}  # relative to _TYPICAL_US
    SUM_DIVIDER = 20
    DIE_SCALE = (75, 273)

    def __init__(self, index: int, inputs: "Any") -> None:
        super().__init__(index, inputs)
        self.analog_supply_v, self.digital_supply_v, self.sum_error_v = 5.0, 3.3, 0.0
        # Where the datasheets are silent or the board decides, these take the harsher side.
        self.results_survive_sleep = True
        self.idles_when_alone = True
        self.discharge_timer_pin = True

        self.asleep = True
        self.config = list(_DEFAULTS)
        self.results = {"cells": [0xFFFF] * self.CHANNELS, "aux": [0xFFFF] * self.AUX_CODES}
        self.results.update({"status": [0xFFFF] * 4, "multiplexer": [1]})
        self._reference_at_us = self._discharge_ends_us = NEVER

    def commands(self) -> "dict[bytes, Any]":
        return command_table(type(self))

    def seal(self, data: bytes) -> bytes:
        return with_pec15(data)

    def needs_waking(self, chain_length: int) -> bool:
        return self.asleep or chain_length > 1 or self.idles_when_alone

    def wake(self, now_us: int) -> int:
        self.ready_at_us = now_us + (400 if self.asleep else 10)
        self.idle_at_us = self.ready_at_us + self.IDLE_US
        if self.asleep or self.ANY_ACTIVITY_FEEDS_WATCHDOG:
            self.watchdog_at_us = now_us + self.watchdog_us
        self.asleep = False
        return self.ready_at_us

    def check_timers(self, now_us: int) -> None:
        if now_us >= self._discharge_ends_us:
            self._discharge_ends_us = NEVER
            self.config = [self.config[0][:4] + b"\0\0", _DEFAULTS[1]]
            self.set_switches(0)
        if now_us >= self.watchdog_at_us:
            self.finish()
            self.asleep, self.watchdog_at_us, self.idle_at_us = True, NEVER, 0
            if self._discharge_ends_us == NEVER:
                self.reset_configuration()
            else:
                self.config[0] = _DEFAULTS[0][:4] + self.config[0][4:]
                self._reference_at_us = NEVER
            if not self.results_survive_sleep:
                for bank in self.DURATION:
                    self.fill(bank, 0xFFFF)

    def reset_configuration(self) -> None:
        self.config = list(_DEFAULTS)
        self._reference_at_us = self._discharge_ends_us = NEVER
        self.set_switches(0)

    def write_config(self, group: int, data: bytes, now_us: int) -> None:
        if self.ignores_writes:
            return
        self.config[group] = data
        a, b = self.config
        self._reference_at_us = min(self._reference_at_us, now_us + _REFERENCE_UP_US) if a[0] & 4 else NEVER
        minutes = _DISCHARGE_MINUTES[a[5] >> 4] if self.discharge_timer_pin else 0
        self._discharge_ends_us = now_us + int(minutes * 60) * 1_000_000 if minutes else NEVER
        switches = a[4] | (a[5] & 0x0F) << 8 | (b[0] >> 4) << 12 | (b[1] & 3) << 16
        self.set_switches(switches & (1 << self.CHANNELS) - 1)

    def read_config(self, group: int, now_us: int) -> bytes:
        # GPIO bits and DTEN read back the level on their pins, and DCTO the time left.
        data = bytearray(self.config[group])
        high = sum(1 << gpio for gpio, volts in enumerate(self._gpio_v()) if volts > 1.5)
        if group:
            data[0] = data[0] & 0xF0 | high >> 5
        else:
            data[0] = (high & 0x1F) << 3 | data[0] & 0x05 | (2 if self.discharge_timer_pin else 0)
            left_us = 0 if self._discharge_ends_us == NEVER else self._discharge_ends_us - now_us
            data[5] = data[5] & 0x0F | sum(1 for step in _DISCHARGE_MINUTES if step * 60e6 < left_us) << 4
        return with_pec15(bytes(data))

    def read_results(self, where: "tuple[str, int]", now_us: int) -> bytes:
        bank, first = where
        codes = self.results[bank]
        a, b, c = codes[first], codes[first + 1], codes[first + 2]
        return _CLEARED_GROUP if a & b & c == 0xFFFF else with_pec15(struct.pack("<HHH", a, b, c))

    def read_status_b(self, _: None, now_us: int) -> bytes:
        # The under- and over-voltage flags are not emulated: they read as a clear leaves them.
        status = 0x10 | self.results["multiplexer"][0] << 1 | self.shut_down
        self.shut_down = False
        return with_pec15(struct.pack("<HHBB", self.results["status"][3], 0xFFFF, 0xFF, status))

    def clear(self, bank: str, now_us: int) -> None:
        self.fill(bank, 0xFFFF)
        if bank == "status":
            self.fill("multiplexer", 1)
            self.shut_down = True

    def poll_converter(self, _: None, now_us: int) -> None:
        """PLADC changes nothing: the chain signals busy after any action."""

    def diagnose(self, _: None, now_us: int) -> None:
        self.begin([("multiplexer", [int(self.multiplexer_broken)])], self._start_us(now_us) + 440, True)

    def convert_cells(self, fields: "tuple[int, int]", now_us: int) -> None:
        mode, pull = fields
        pull_nc = 0.0
        if pull and not self.is_busy(now_us):  # conversions that cut each other short move little charge
            pull_nc = pull * self.PULL_NC * _TYPICAL_US[mode][self.config[0][0] & 1] / 2335
        self._convert("cells", _codes(self.channel_v(pull_nc)), mode, now_us, not pull)

    def convert_aux(self, mode: int, now_us: int) -> None:
        volts = self._gpio_v()
        volts.insert(5, self.reference_v)
        self._convert("aux", (_codes(volts) + [0xFFFF] * 6)[: self.AUX_CODES], mode, now_us, True)

    def convert_status(self, mode: int, now_us: int) -> None:
        per_kelvin, zero_k = self.DIE_SCALE
        stack_v = (sum(self.channel_v()) + self.sum_error_v) / self.SUM_DIVIDER
        die_v = (self.inputs.die_c(self.index) + zero_k) * per_kelvin / 10000
        volts = [stack_v, die_v, self.analog_supply_v, self.digital_supply_v]
        self._convert("status", _codes(volts), mode, now_us, True)

    def self_test(self, fields: "tuple[int, str, int]", now_us: int) -> None:
        mode, bank, test = fields
        patterns = _FAST_PATTERNS[self.config[0][0] & 1] if mode == 1 else (0x9555, 0x6AAA)
        self._convert(
            bank, self.pattern(bank, patterns[test - 1], len(self.results[bank])), mode, now_us, False
        )

    def _convert(self, bank: str, codes: "list[int]", mode: int, now_us: int, is_measurement: bool) -> None:
        worst_us = int(1.1 * self.DURATION[bank] * _TYPICAL_US[mode][self.config[0][0] & 1])
        self.begin([(bank, codes)], self._start_us(now_us) + worst_us, is_measurement)

    def _start_us(self, now_us: int) -> int:
        return max(now_us, min(self._reference_at_us, now_us + _REFERENCE_UP_US))

    def _gpio_v(self) -> "list[float]":
        released = self.config[0][0] >> 3 | (self.config[1][0] & 0x0F) << 5
        ratios = self.inputs.gpio_ratio(self.index)
        return [
            ratio * self.reference_v if released >> gpio & 1 else 0.0 for gpio, ratio in enumerate(ratios)
        ]


class Ltc6804(Ltc6811):
    MODES = (1, 2, 3)
    ANY_ACTIVITY_FEEDS_WATCHDOG = True


class Ltc6813(Ltc6811):
    CHANNELS = 18
    AUX_CODES = 12
    DURATION = {"cells": 1.004, "aux": 1.71, "status": 0.67}
    SUM_DIVIDER = 30
    DIE_SCALE = (76, 276)


class Ltc6812(Ltc6813):
    CHANNELS = 15
    DURATION = {"cells": 0.838, "aux": 1.71, "status": 0.67}

"""LTC6803-1 and -3: 12 cells and 2 thermistors, with a protocol of their own. Names are the datasheet's."""

import math

from firmware.compat import const
from firmware.drivers import pec8
from firmware.drivers.monitor import CONFIG_SIZE, Monitor
from firmware.drivers.monitor_adc import GOOD, Adc, Bank, Conversion
from firmware.drivers.monitor_bus import Bus
from firmware.drivers.monitor_checks import Rotation, self_test
from firmware.drivers.monitor_open_wire import OpenWire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from firmware.drivers.monitor_checks import Check, Step

_WRCFG = const(0x01)
_RDCFG = const(0x02)
_RDCVA = const(0x06)  # B and C follow in steps of 2
_RDTMP = const(0x0E)
_STCVAD = const(0x10)
_CLEAR = const(0x1D)
_STOWAD = const(0x20)
_STTMPAD = const(0x30)
_SELF_TEST_1 = const(0x0E)  # added to STCVAD or STTMPAD
_SELF_TEST_2 = const(0x0F)
_DAGN = const(0x52)
_RDDGNR = const(0x54)

_CELLS_MS = const(17)
_TEMPERATURES_MS = const(6)
_DAGN_MS = const(45)  # thought to take 16.4 ms, but unconfirmed

_ITMP = const(2)  # a slot among the temperature codes
_REF = const(0)  # slots among the diagnostic codes
_DIAGNOSTIC_FLAGS = const(1)
_MUXFAIL = const(0x2)

_CFGR0 = const(0x61)  # GPIO pull-downs off; CDC 1 measures with the comparator off, so no start is missed
_COMPARED = b"\x1f\xff\xff\xff\xff\xff"  # the other bits read back pin levels
_NEGATIVE = const(-1000)  # in 100 µV: the first cell reads below this when C0 is open
_VREF = const(30650)  # nominal: the chip cannot measure it


class _Adc(Adc):
    HIGHEST_CODE = 0xFFE  # full scale cannot be told from a cleared register
    CLEAR_US = 1100
    SHUTDOWN_BYTE = 4
    SHUTDOWN_BIT = 0x10

    def unpack(self, reply: bytearray, start: int, size: int, index: int) -> None:
        # Two codes in three bytes. Where a group ends after two, the second code is its four flags.
        end = start + size
        while start < end:
            high = reply[start + 2] if start + 2 < end else 0
            self.codes[index] = reply[start] | (reply[start + 1] & 0x0F) << 8
            self.codes[index + 1] = reply[start + 1] >> 4 | high << 4
            start += 3
            index += 2


class Driver(Monitor):
    ZERO_CODE = 512
    CODE_STEP = 15

    def __init__(
        self,
        spi: "Any",
        cs: "Any",
        channels: "list[list[int]]",
        thermistors: "list[list[int]]",
        filter_nf: float,
    ) -> None:
        bus = Bus(spi, cs, len(channels), pec8, False)
        temperatures = bus.group(_RDTMP, 5)
        slots = [[sensor - 1 for sensor in used] for used in thermistors]
        super().__init__(bus, _Adc(bus, temperatures), channels, slots)

        cell_slots = [[channel - 1 for channel in used] for used in channels]
        needed = sorted({slot // 4 for used in cell_slots for slot in used})
        groups = [bus.group(_RDCVA + 2 * number, 6, 4 * number) for number in needed]
        clear = bus.frame(_CLEAR)  # one command clears both banks
        cells = Bank(groups, cell_slots, clear, groups[0], True)
        auxiliary = Bank([temperatures], [used + [_ITMP] for used in slots], clear, groups[0], True)
        self.cells = Conversion(cells, bus.frame(_STCVAD), _CELLS_MS)
        self.auxiliary = Conversion(auxiliary, bus.frame(_STTMPAD), _TEMPERATURES_MS)

        frame = bus.frame(_WRCFG)
        for used in reversed(cell_slots):
            masked = 0xFFF - sum(1 << slot for slot in used)
            frame.extend(bytes((_CFGR0, 0, masked << 4 & 0xF0, masked >> 4, 0, 0, 0)))
        self.configs = [(frame, bus.group(_RDCFG, CONFIG_SIZE), _COMPARED)]
        self.rotation = self._rotation(filter_nf)

    def put_switches(self, start: int, switches: int) -> None:
        frame = self.configs[0][0]
        frame[start + 1] = switches & 0xFF
        frame[start + 2] = frame[start + 2] & 0xF0 | switches >> 8

    def bias(self, chip: int) -> int:
        return _VREF

    def _rotation(self, filter_nf: float) -> Rotation:
        bus, adc = self.bus, self.adc
        group = bus.group(_RDDGNR, 2)
        diagnose = Conversion(Bank([group], [[]] * bus.chips, None, group), bus.frame(_DAGN), _DAGN_MS)

        def patterns(like: Conversion, code: int) -> "list[Step]":
            first = Conversion(like.bank, bus.frame(code + _SELF_TEST_1), like.wait_ms)
            second = Conversion(like.bank, bus.frame(code + _SELF_TEST_2), like.wait_ms)
            return [self_test(adc, first, 0x555), self_test(adc, second, 0xAAA)]

        # This chip can only pull down, so an ordinary conversion stands in for the pull-up.
        at_rest = Conversion(self.cells.bank, self.cells.command, _CELLS_MS, True)
        pulled = Conversion(self.cells.bank, bus.frame(_STOWAD), _CELLS_MS, True)
        wires = OpenWire(self, None, pulled, _NEGATIVE)
        pulls = 1 + max(1, math.ceil(filter_nf / 20))
        checks: list[Check] = [
            ("thermal_shutdown", [(self.auxiliary, 1, self._judge_die)]),
            ("reference", [(diagnose, 1, self._judge_reference)]),
            ("open_wire", [(at_rest, 1, wires.keep_pulled_up), (pulled, pulls, wires.judge_pulled_down)]),
            ("cell_self_test", patterns(self.cells, _STCVAD)),
            ("aux_self_test", patterns(self.auxiliary, _STTMPAD)),
            ("configuration", [(None, 0, self.judge_configuration)]),
            ("multiplexer", [(diagnose, 1, self._judge_multiplexer)]),
        ]
        return Rotation(self, wires, checks)

    def _judge_die(self) -> int:
        for chip in range(self.bus.chips):
            self.die_dc[chip] = (self.adc.code(chip, _ITMP) - self.ZERO_CODE) * 15 // 8 - 2731  # 8 mV/K
        return self.adc.take_shutdown()

    def _judge_reference(self) -> int:
        return self.adc.outside(_REF, 0x778, 0x98D)  # 2.1 to 2.9 V

    def _judge_multiplexer(self) -> int:
        for chip in range(self.bus.chips):
            if self.adc.code(chip, _DIAGNOSTIC_FLAGS) & _MUXFAIL:
                return chip
        return GOOD

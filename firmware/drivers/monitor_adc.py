"""Conversions whose results are known to be new.

A chip that misses a start command answers with its old results and a good PEC. So the registers
are cleared first, and seen to be clear: whatever they hold afterwards has been converted since.
"""

import time
from array import array

from firmware.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.drivers.monitor_bus import Bus, Group

SLOTS = const(18)  # codes kept for each chip

# An outcome is one of these, or else the index of the chip at fault.
GOOD = const(-1)
BAD_FRAME = const(-2)


class Bank:
    """Result registers that are cleared and read together.

    `used` lists each chip's slots in use, and `witness` is the group that shows the clear to have
    worked. `raises_flag` says that the clear may set the thermal shutdown flag.
    """

    def __init__(
        self,
        groups: "list[Group]",
        used: "list[list[int]]",
        clear: "bytearray | None",
        witness: "Group",
        raises_flag: bool = False,
    ) -> None:
        self.groups, self.clear, self.witness, self.raises_flag = groups, clear, witness, raises_flag
        self.indexes = [bytes(chip * SLOTS + slot for slot in slots) for chip, slots in enumerate(used)]
        self.started: "Conversion | None" = None
        self.cleared = BAD_FRAME


class Conversion:
    """`wait_ms` is the worst case plus 1 ms, by which a sleep on the millisecond clock can fall short."""

    def __init__(self, bank: Bank, command: bytearray, wait_ms: int, may_saturate: bool = False) -> None:
        self.bank, self.command, self.wait_ms, self.may_saturate = bank, command, wait_ms, may_saturate


class Adc:
    """A family of chips supplies the constants and `unpack`."""

    HIGHEST_CODE: int
    CLEAR_US: int
    SHUTDOWN_BYTE: int  # the thermal shutdown flag's place in `flag_group`
    SHUTDOWN_BIT: int

    def __init__(self, bus: "Bus", flag_group: "Group") -> None:
        self.codes = array("H", [0] * (bus.chips * SLOTS))
        self._bus, self._flag_group = bus, flag_group
        self._shut_down = GOOD
        self._flag_is_ours = True  # a restart may have come straight after a clear

    def unpack(self, reply: bytearray, start: int, size: int, index: int) -> None:
        """Decodes one chip's block into `codes`, from `index` on."""
        raise NotImplementedError

    def code(self, chip: int, slot: int) -> int:
        return self.codes[chip * SLOTS + slot]

    def outside(self, slot: int, lowest: int, highest: int) -> int:
        """The first chip whose code in `slot` is out of range, or GOOD."""
        for chip in range(self._bus.chips):
            if not lowest <= self.code(chip, slot) <= highest:
                return chip
        return GOOD

    def start(self, conversion: Conversion) -> None:
        bank = conversion.bank
        bank.started = None
        bank.cleared = self._clear(bank)
        self._bus.send(conversion.command)
        bank.started = conversion

    def collect(self, conversion: Conversion) -> int:
        """Reads the results into `codes`, once. A chip is at fault if it did not clear or convert."""
        bank, bus, codes = conversion.bank, self._bus, self.codes
        if bank.started is not conversion:
            return BAD_FRAME
        bank.started = None
        if bank.cleared != GOOD:
            return bank.cleared
        for group in bank.groups:
            if not self._read(group):
                return BAD_FRAME
            for chip in range(bus.chips):
                self.unpack(bus.reply, bus.block(chip, group.size), group.size, chip * SLOTS + group.slot)
        highest = self.HIGHEST_CODE
        for chip in range(bus.chips):
            missing = 0
            for index in bank.indexes[chip]:
                if codes[index] > highest:
                    missing += 1
            if missing and (missing == len(bank.indexes[chip]) or not conversion.may_saturate):
                bus.may_have_reset = True
                return chip
        return GOOD

    def take_shutdown(self) -> int:
        """The chip that has been through a thermal shutdown since the last call, if any."""
        if not self._read(self._flag_group):
            return BAD_FRAME
        chip, self._shut_down = self._shut_down, GOOD
        return chip

    def _clear(self, bank: Bank) -> int:
        bus = self._bus
        if bank.clear is None:
            return GOOD
        if bank.raises_flag:
            self._read(self._flag_group)
            self._flag_is_ours = True
        bus.send(bank.clear)
        if self.CLEAR_US:
            time.sleep_us(self.CLEAR_US)
        if bank.raises_flag and bank.witness is not self._flag_group:
            self._read(self._flag_group)
        if not self._read(bank.witness):
            return BAD_FRAME
        for chip in range(bus.chips):
            start = bus.block(chip, bank.witness.size)
            if bus.reply[start] & bus.reply[start + 1] != 0xFF:
                bus.may_have_reset = True
                return chip
        return GOOD

    def _read(self, group: "Group") -> bool:
        bus = self._bus
        if not bus.read(group):
            return False
        if group is self._flag_group:  # any read resets the flag, so every read must look at it
            for chip in range(bus.chips):
                flags = bus.reply[bus.block(chip, group.size) + self.SHUTDOWN_BYTE]
                if flags & self.SHUTDOWN_BIT and not self._flag_is_ours:
                    self._shut_down = chip
            self._flag_is_ours = False
        return True

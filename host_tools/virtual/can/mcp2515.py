"""A register-level MCP2515. It shares nothing with the driver."""

from host_tools.virtual.can.bus import Node

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from host_tools.virtual.can.bus import Bus

CANSTAT, CANCTRL, TEC = 0x0E, 0x0F, 0x1C
CNF3, CNF2, CNF1, CANINTE, CANINTF, EFLG = 0x28, 0x29, 0x2A, 0x2B, 0x2C, 0x2D
TX_CONTROLS, RX_CONTROLS = (0x30, 0x40, 0x50), (0x60, 0x70)
_FILTERS, _MASKS = ((0x00, 0x04), (0x08, 0x10, 0x14, 0x18)), (0x20, 0x24)
_CONFIGURING, _NORMAL = 0x80, 0x00
_TXREQ, _TXERR, _ABORTED, _EXTENDED, _BUS_OFF = 0x08, 0x10, 0x40, 0x08, 0x20
_FASTEST_BAUD = 10_000_000


class Mcp2515(Node):
    def __init__(self, bus: "Bus", crystal_mhz: int, set_interrupt: "Callable[[int], object]") -> None:
        self._bus, self._crystal_hz, self._set_interrupt = bus, crystal_mhz * 1_000_000, set_interrupt
        self.absent_level: "int | None" = None  # with no chip, every byte reads as this
        self.overflows = 0
        self._bus_is_right = self._is_selected = False
        self._sent = b""
        self.reset()
        bus.nodes.append(self)

    def reset(self) -> None:
        self.registers = bytearray(128)
        self.registers[CANSTAT], self.registers[CANCTRL] = _CONFIGURING, 0x87
        self._bitrate = 0
        self._accepted: "dict[int, int]" = {}  # by identifier: the buffer that its filters choose
        self._set_interrupt(1)

    def configure_bus(self, baudrate: int, polarity: int, phase: int) -> None:
        self._bus_is_right = baudrate <= _FASTEST_BAUD and polarity == phase

    def select(self, level: int) -> None:
        if level and self._sent:
            self._execute(self._sent)
        self._is_selected, self._sent = not level, b""

    def transfer(self, tx: "Any", rx: "Any") -> None:
        if self.absent_level is not None or not (self._is_selected and self._bus_is_right):
            reply = bytes((0xFF if self.absent_level is None else self.absent_level,)) * len(tx)
        else:
            self._sent += bytes(tx)
            reply = self._reply(self._sent)[-len(tx) :]
        if rx is not None:
            rx[:] = reply

    def bitrate(self) -> int:
        return 0 if self.absent_level is not None or self.registers[EFLG] & _BUS_OFF else self._bitrate

    def hear(self, identifier: int, is_extended: bool, data: bytes) -> None:
        registers, key = self.registers, identifier << 1 | is_extended
        if key not in self._accepted:
            self._accepted[key] = self._filter(_header(identifier, is_extended))
        buffer = self._accepted[key]
        if buffer == 0 and registers[CANINTF] & 1 and registers[RX_CONTROLS[0]] & 0x04:
            buffer = 1
        if buffer < 0:
            return
        if registers[CANINTF] >> buffer & 1:
            registers[EFLG] |= 0x40 << buffer
            self.overflows += 1
            return
        frame = _header(identifier, is_extended) + bytes((len(data),)) + data
        registers[RX_CONTROLS[buffer] + 1 : RX_CONTROLS[buffer] + 1 + len(frame)] = frame
        self._set_flags(registers[CANINTF] | 1 << buffer)

    def retry(self) -> None:
        registers = self.registers
        if registers[EFLG] & _BUS_OFF and not self._bus.is_shorted:  # it recovers by itself on a quiet bus
            registers[EFLG], registers[TEC] = registers[EFLG] & ~_BUS_OFF, 0
        for control in reversed(TX_CONTROLS):
            if registers[control] & _TXREQ and self.bitrate():
                self._transmit(control)

    def _transmit(self, control: int) -> None:
        registers = self.registers
        high, low, extended_high, extended_low, length = registers[control + 1 : control + 6]
        identifier = high << 3 | low >> 5
        if low & _EXTENDED:
            identifier = identifier << 18 | (low & 3) << 16 | extended_high << 8 | extended_low
        data = bytes(registers[control + 6 : control + 6 + min(8, length & 0x0F)])
        if self._bus.send(self, identifier, bool(low & _EXTENDED), data):
            registers[control] &= ~(_TXREQ | _TXERR)
            registers[TEC] = max(0, registers[TEC] - 1)
            return
        registers[control] |= _TXERR
        # Retries come within milliseconds. Without an acknowledgement they stop counting at 128.
        registers[TEC] = 255 if self._bus.is_shorted else 128
        if self._bus.is_shorted:
            registers[EFLG] |= _BUS_OFF

    def _filter(self, header: bytes) -> int:
        registers = self.registers
        for buffer in (0, 1):
            if registers[RX_CONTROLS[buffer]] & 0x60 == 0x60:
                return buffer
            mask = registers[_MASKS[buffer] : _MASKS[buffer] + 4]
            for at in _FILTERS[buffer]:
                differences = [header[n] ^ registers[at + n] for n in range(4)]
                if not differences[1] & _EXTENDED and not any(d & m for d, m in zip(differences, mask)):
                    return buffer
        return -1

    def _reply(self, sent: bytes) -> bytes:
        registers, instruction = self.registers, sent[0]
        reply = b""
        if instruction == 0x03 and len(sent) > 1:
            reply = b"\xff\xff" + registers[sent[1] :]
        elif instruction & 0xF9 == 0x90:
            reply = b"\xff" + registers[RX_CONTROLS[instruction >> 2 & 1] + (6 if instruction & 2 else 1) :]
        elif instruction == 0xA0:
            status = registers[CANINTF] & 3
            for mailbox in range(3):
                status |= (registers[TX_CONTROLS[mailbox]] & _TXREQ) >> 1 << 2 * mailbox
            reply = b"\xff" + bytes((status,)) * len(sent)
        return (reply + b"\xff" * len(sent))[: len(sent)]

    def _execute(self, sent: bytes) -> None:
        registers, instruction = self.registers, sent[0]
        if instruction == 0xC0:
            self.reset()
        elif instruction == 0x02:
            for index in range(2, len(sent)):
                self._write((sent[1] + index - 2) & 0x7F, sent[index])
        elif instruction == 0x05 and len(sent) == 4:
            self._write(sent[1], registers[sent[1]] & ~sent[2] | sent[3] & sent[2])
        elif 0x40 <= instruction <= 0x45:
            control = TX_CONTROLS[instruction >> 1 & 3]
            if not registers[control] & _TXREQ:  # a buffer that is waiting to be sent is locked
                start = control + (6 if instruction & 1 else 1)
                loaded = sent[1 : 1 + control + 14 - start]
                registers[start : start + len(loaded)] = loaded
        elif instruction & 0xF8 == 0x80:
            for mailbox in range(3):
                if instruction >> mailbox & 1:
                    self._write(TX_CONTROLS[mailbox], registers[TX_CONTROLS[mailbox]] | _TXREQ)
        elif instruction & 0xF9 == 0x90:
            self._set_flags(registers[CANINTF] & ~(1 << (instruction >> 2 & 1)))

    def _write(self, address: int, value: int) -> None:
        registers = self.registers
        if address == CANCTRL:
            registers[CANCTRL], registers[CANSTAT] = value, value & 0xE0
            self._bitrate = self._timed_bitrate() if value & 0xE0 == _NORMAL else 0
        elif address in TX_CONTROLS:
            was_aborted = registers[address] & _TXREQ and not value & _TXREQ
            registers[address] = value & 0x0B | (_ABORTED if was_aborted else 0)
            if value & _TXREQ and self.bitrate():
                self._transmit(address)
        elif address == CANINTF:
            self._set_flags(value)
        elif address > CNF1 or (registers[CANSTAT] == _CONFIGURING and address & 0x0F < 0x0C):
            registers[address], self._accepted = value, {}

    def _timed_bitrate(self) -> int:
        cnf3, cnf2, cnf1 = self.registers[CNF3 : CNF1 + 1]
        first, propagation = (cnf2 >> 3 & 7) + 1, (cnf2 & 7) + 1
        second = (cnf3 & 7) + 1 if cnf2 & 0x80 else max(2, first)
        return self._crystal_hz // (2 * ((cnf1 & 0x3F) + 1) * (1 + propagation + first + second))

    def _set_flags(self, flags: int) -> None:
        self.registers[CANINTF] = flags
        self._set_interrupt(0 if flags & self.registers[CANINTE] else 1)


def _header(identifier: int, is_extended: bool) -> bytes:
    """SIDH, SIDL, EID8 and EID0."""
    if not is_extended:
        return bytes((identifier >> 3, identifier << 5 & 0xE0, 0, 0))
    base, rest = divmod(identifier, 1 << 18)
    return bytes((base >> 3, base << 5 & 0xE0 | _EXTENDED | rest >> 16, rest >> 8 & 0xFF, rest & 0xFF))

"""The MCP2515 CAN controller. No call waits for the bus, and none allocates after the first."""

from firmware.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# What `check` finds.
HEALTHY = const(0)
MISSING = const(1)
BUS_OFF = const(2)
UNACKNOWLEDGED = const(3)

_RESET = const(0xC0)
_READ = const(0x03)
_WRITE = const(0x02)
_BIT_MODIFY = const(0x05)
_LOAD_TX = const(0x40)
_REQUEST_TO_SEND = const(0x80)
_READ_RX = const(0x90)
_READ_STATUS = const(0xA0)

_CANSTAT = const(0x0E)
_CANCTRL = const(0x0F)
_RXM0 = const(0x20)
_CNF3 = const(0x28)
_CNF2 = const(0x29)
_EFLG = const(0x2D)
_TXB0CTRL = const(0x30)
_RXB0CTRL = const(0x60)
_FILTERS = (0x00, 0x04, 0x08, 0x10, 0x14, 0x18)

_MODE = const(0xE0)
_CONFIGURATION = const(0x80)
_NORMAL = const(0x00)
_TXREQ = const(0x08)
_TXBO = const(0x20)
_EXIDE = const(0x08)
_BUKT = const(0x04)
_RX_INTERRUPTS = const(0x03)
_LARGEST_STANDARD_ID = const(0x7FF)
_DATA = const(6)  # where the data starts in a frame, after the instruction, the identifier and the length


def _put_id(buffer: bytearray, at: int, identifier: int) -> None:
    if identifier > _LARGEST_STANDARD_ID:
        buffer[at] = identifier >> 21
        buffer[at + 1] = (identifier >> 13 & 0xE0) | _EXIDE | (identifier >> 16 & 3)
        buffer[at + 2], buffer[at + 3] = identifier >> 8 & 0xFF, identifier & 0xFF
    else:
        buffer[at], buffer[at + 1] = identifier >> 3, (identifier & 7) << 5
        buffer[at + 2] = buffer[at + 3] = 0


class Mcp2515:
    """An identifier above 0x7FF is sent as an extended one. Only extended frames are received."""

    def __init__(self, spi: "Any", cs: "Any", interrupt: "Any", crystal_mhz: int, bitrate: int) -> None:
        self._spi, self._cs, self._interrupt = spi, cs, interrupt
        # Eight or sixteen quanta a bit, sampled at 75 %.
        quanta = min(16, crystal_mhz * 500_000 // bitrate)
        prescaler = crystal_mhz * 500_000 // (bitrate * quanta) - 1
        self._timing = bytes((0x81, 0xD1, prescaler) if quanta == 8 else (0x83, 0xE5, 0x40 | prescaler))
        self._accepted, self._mask = 0x1FFFFFFF, 0x1FFFFFFF
        self._one, self._three, self._four = bytearray(1), bytearray(3), bytearray(4)
        self._out, self._in = bytearray(_DATA + 8), bytearray(_DATA + 8)
        self.received = memoryview(self._in)[_DATA:]  # the last frame's eight bytes
        self.is_up = self._was_reset = self._was_unsent = False

    def accept(self, identifier: int, mask: int) -> None:
        """Call before the first `check`."""
        self._accepted, self._mask = identifier, mask

    def check(self) -> int:
        """Call a few times a second. It also brings up a chip that is new, or has lost power."""
        mode = self._read(_CANSTAT) & _MODE
        # A missing chip can read as all zeros, which is the normal mode; CNF2 tells them apart.
        self.is_up = mode == _NORMAL and self._was_reset and self._read(_CNF2) == self._timing[1]
        if not self.is_up:
            if mode == _CONFIGURATION and self._was_reset:
                self._configure()
            else:
                self._one[0], self._was_reset = _RESET, True
                self._transfer(self._one)
            return MISSING
        was_unsent, self._was_unsent = self._was_unsent, False
        return BUS_OFF if self._read(_EFLG) & _TXBO else UNACKNOWLEDGED if was_unsent else HEALTHY

    def send(self, mailbox: int, identifier: int, data: "bytes | bytearray") -> None:
        """Uses transmit buffer 0, 1 or 2. A frame still waiting there is out of date, and is dropped."""
        if not self.is_up:
            return
        if self._is_waiting(mailbox):
            self._was_unsent = True
            frame = self._four
            frame[0], frame[1], frame[2], frame[3] = _BIT_MODIFY, _TXB0CTRL + 0x10 * mailbox, _TXREQ, 0
            self._transfer(frame)
            if self._is_waiting(mailbox):  # it is on the wire just now, and its buffer must stay as it is
                return
        out = self._out
        out[0], out[_DATA - 1] = _LOAD_TX | mailbox << 1, len(data)
        _put_id(out, 1, identifier)
        for index in range(len(data)):
            out[_DATA + index] = data[index]
        self._transfer(out)
        self._one[0] = _REQUEST_TO_SEND | 1 << mailbox
        self._transfer(self._one)

    def receive(self) -> int:
        """The identifier of a waiting frame, whose bytes are then in `received`, or -1."""
        if not self.is_up or (self._interrupt and self._interrupt.value()):
            return -1
        full = self._status() & _RX_INTERRUPTS
        if not full:
            return -1
        frame = self._in
        frame[0] = _READ_RX if full & 1 else _READ_RX | 4
        self._transfer(frame)
        if not frame[2] & _EXIDE or frame[_DATA - 1] & 0x4F != 8:
            return -1
        return frame[1] << 21 | (frame[2] & 0xE0) << 13 | (frame[2] & 3) << 16 | frame[3] << 8 | frame[4]

    def _configure(self) -> None:
        frame = bytearray((_WRITE, 0, 0, 0, 0, 0))
        for address in _FILTERS + (_RXM0, _RXM0 + 4):
            frame[0], frame[1] = _WRITE, address
            _put_id(frame, 2, self._accepted if address < _RXM0 else self._mask)
            self._transfer(frame)
        self._transfer(bytearray((_WRITE, _CNF3)) + self._timing + bytes((_RX_INTERRUPTS,)))  # then CANINTE
        self._transfer(bytearray((_WRITE, _RXB0CTRL, _BUKT)))
        self._transfer(bytearray((_WRITE, _CANCTRL, _NORMAL)))

    def _is_waiting(self, mailbox: int) -> int:
        return self._status() & 4 << 2 * mailbox

    def _status(self) -> int:
        self._three[0] = _READ_STATUS
        self._transfer(self._three)
        return self._three[1]

    def _read(self, address: int) -> int:
        self._three[0], self._three[1] = _READ, address
        self._transfer(self._three)
        return self._three[2]

    def _transfer(self, frame: bytearray) -> None:
        """The reply replaces `frame`."""
        self._cs.value(0)
        try:
            self._spi.write_readinto(frame, frame)
        finally:
            self._cs.value(1)

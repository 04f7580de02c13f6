"""A daisy chain as the SPI bus sees it: which chips hear a frame, and which bytes come back."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from host_tools.virtual.monitors.chip import Chip

# What the handler of a command does: acts, returns a block, or takes one.
ACTION, READ, WRITE = 0, 1, 2

_FASTEST_BAUD = 1_000_000


class Chain:
    def __init__(self, chips: "list[Chip]", clock: "Any") -> None:
        self.chips = chips
        self.silent = False  # the cable is off: nothing is heard, and the data line floats high
        self.corrupt_every = 0  # every n-th reply has one bit flipped
        self._clock = clock
        self._commands = chips[0].commands()
        self._command_size = chips[0].COMMAND_SIZE
        self._no_reply = b"\xff" * self._command_size  # the data line floats high under the command
        self._bus_is_right = True
        self._selected = False
        self._listeners: "list[Chip]" = []
        self._sent = b""
        self._reply = b""
        self._command: "Any" = None
        self._replies = 0

    @property
    def frozen(self) -> bool:
        return all(chip.frozen for chip in self.chips)

    @frozen.setter
    def frozen(self, frozen: bool) -> None:
        for chip in self.chips:
            chip.frozen = frozen

    def wire(self, channels: "list[list[int]]", filter_nf: float) -> None:
        for chip, used in zip(self.chips, channels):
            chip.wires.connect(used, filter_nf)

    def open_pin(self, chip: int, pin: int) -> None:
        """Breaks the sense wire of a pin, and so of any pin tied to it through unused channels."""
        self.chips[chip].wires.open(pin)

    def mend_pin(self, chip: int, pin: int) -> None:
        self.chips[chip].wires.mend(pin)

    def configure_bus(self, baudrate: int, polarity: int, phase: int) -> None:
        self._bus_is_right = baudrate <= _FASTEST_BAUD and polarity == 1 and phase == 1

    def poll(self) -> None:
        """Lets time and heat act on chips that see no traffic."""
        for chip in self.chips:
            chip.check_timers(self._clock.now_us)
            chip.check_heat()

    def select(self, level: int) -> None:
        if self._selected == (not level):
            return
        self._selected = not level
        now_us = self._clock.now_us
        if level:
            if self._command and self._command[0] == WRITE:
                self._write(now_us)
            for chip in self._listeners:
                chip.idle_at_us = now_us + chip.IDLE_US
            self._listeners = []
        else:
            self._sent = self._reply = b""
            self._command = None
            if not self.silent:
                self._find_listeners(now_us)

    def transfer(self, tx: "Any", rx: "Any") -> None:
        start, size = len(self._sent), self._command_size
        sent = self._sent = self._sent + tx
        end = len(sent)
        if start < size <= end and self._bus_is_right and self._listeners:
            self._execute(sent[:size])
        if rx is None:
            return
        reply = self._reply
        if len(reply) < end:
            filler = b"\x00" if self._signals_busy() else b"\xff"
            reply = reply or self._no_reply
            reply += filler * max(0, end - len(reply))
        rx[:] = reply[start:end]

    def _find_listeners(self, now_us: int) -> None:
        for chip in self.chips:
            if now_us >= chip.watchdog_at_us:
                chip.check_timers(now_us)
            if now_us >= chip.idle_at_us and chip.needs_waking(len(self.chips)):
                self._wake_from(chip.index, now_us)
                return
            if now_us < chip.ready_at_us:
                return
            if chip.ANY_ACTIVITY_FEEDS_WATCHDOG:
                chip.watchdog_at_us = now_us + chip.watchdog_us
            self._listeners.append(chip)

    def _wake_from(self, first: int, now_us: int) -> None:
        # Each chip that wakes passes a pulse on. One that was awake already does not.
        pulse_us = now_us
        for index in range(first, len(self.chips)):
            chip = self.chips[index]
            chip.check_timers(now_us)
            if pulse_us < chip.idle_at_us:
                return
            pulse_us = chip.wake(pulse_us)

    def _execute(self, header: bytes) -> None:
        command = self._command = self._commands.get(header)
        if command is None:
            return
        kind, handler, argument = command
        now_us = self._clock.now_us
        reply = b""
        for chip in self._listeners:
            chip.watchdog_at_us = now_us + chip.watchdog_us
            if now_us >= chip.done_at_us:
                chip.finish()
            if kind == READ:
                reply += handler(chip, argument, now_us)
            elif kind == ACTION:
                handler(chip, argument, now_us)
        if reply:
            self._replies += 1
            if self.corrupt_every and self._replies % self.corrupt_every == 0:
                damaged = bytearray(reply)
                bit = self._replies * 37 % (8 * len(reply))
                damaged[bit >> 3] ^= 1 << (bit & 7)
                reply = bytes(damaged)
            self._reply = self._no_reply + reply

    def _write(self, now_us: int) -> None:
        # The chain is a shift register: the last block sent stays in the nearest chip.
        _, handler, argument = self._command
        end = len(self._sent)
        for chip in self._listeners:
            start = end - chip.BLOCK_SIZE
            block = self._sent[start:end]
            if start >= self._command_size and chip.seal(block[:6]) == block:
                handler(chip, argument, block[:6], now_us)
            end = start

    def _signals_busy(self) -> bool:
        if not self._command or self._command[0] != ACTION:
            return False
        return any(chip.is_busy(self._clock.now_us) for chip in self._listeners)

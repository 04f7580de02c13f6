"""The receiving half of the serial line. What the board sends is its standard output."""

import select

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from host_tools.virtual.serial.scheduler import Scheduler

CTRL_A, CTRL_B, CTRL_C, CTRL_D, CTRL_E = 1, 2, 3, 4, 5
_MOST_BYTES = 4096
# `mpremote reset` sleeps 100 ms first. With no cable to slow it, the next client's Ctrl-C would cancel that.
_INTERRUPT_DELAY_US = 150_000


class Uart:
    def __init__(self, line: "Any", scheduler: "Scheduler") -> None:
        self._line, self._scheduler = line, scheduler
        self._poller: Any = select.poll()
        self._poller.register(line, select.POLLIN)
        self.interrupt_char = -1
        self._underway = b""  # the pacer's own
        self._underway_since_us = 0
        self._received = b""  # shared with the pacer
        self._taken: list[int] = []  # the main thread's own, last byte first

    def listen(self, wait_ms: int) -> bytes:
        """For the pacer. Raises EOFError once the host has gone."""
        data = bytearray()
        while len(data) < _MOST_BYTES and self._poller.poll(0 if data else wait_ms):
            byte = self._line.read(1)
            if not byte:
                raise EOFError
            data.extend(byte)
        return bytes(data)

    def deliver(self, data: bytes) -> None:
        """For the pacer, once it has entered the scheduler."""
        now_us, interrupt_char = self._scheduler.clock.now_us, self.interrupt_char
        if not self._underway:
            self._underway_since_us = now_us
        data, self._underway = self._underway + data, b""
        if interrupt_char >= 0 and bytes([interrupt_char]) in data:
            if now_us - self._underway_since_us < _INTERRUPT_DELAY_US:
                self._underway = data
                return
            data = data.replace(bytes([interrupt_char]), b"")
            self._scheduler.interrupt_main()
        self._received = (self._received + data)[: 16 * _MOST_BYTES]
        if self._received:
            self._scheduler.rouse_main()

    def clear(self) -> None:
        """At a reset. A client's greeting, which begins with Ctrl-C, stays: mpremote never repeats it."""
        with self._scheduler:
            _, ctrl_c, rest = (bytes(self._taken[::-1]) + self._received).rpartition(bytes([CTRL_C]))
            self._received, self._taken = ctrl_c and ctrl_c + rest, []

    def read(self) -> int:
        while not self._taken:
            with self._scheduler:
                self._taken, self._received = list(self._received)[::-1], b""
            if not self._taken:
                self._scheduler.sleep_until()
        return self._taken.pop()

"""Frames to and from a daisy chain of cell monitors: their layout, their PECs and the wake-up.

A frame is a command, then one block for each chip. The command and each block end in their own PEC.
"""

import time

from firmware.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Each is under the shortest time-out of any chip by more than a step of the millisecond clock.
_IDLE_MS = const(3)
_WATCHDOG_MS = const(950)

_TRIES = const(3)  # a read changes no result, so one that was damaged can be repeated
_READY_US = const(15)  # tREADY is at most 10 µs
_WAKE_US = const(450)  # tWAKE is at most 400 µs


class Group:
    """A register group of `size` bytes a chip. Its first result has slot `slot` in a chip's codes."""

    def __init__(self, request: bytearray, size: int, slot: int) -> None:
        self.request, self.size, self.slot = request, size, slot


class Bus:
    """`pec` is the module of the chips' packet error code; `sleeps` says that they need waking."""

    def __init__(self, spi: "Any", cs: "Any", chips: int, pec: "Any", sleeps: bool) -> None:
        self._spi, self._cs, self._pec, self._sleeps = spi, cs, pec, sleeps
        self.chips = chips
        self.bad_frames = 0
        self.reply = bytearray()
        self.may_have_reset = True  # for the owner of the configuration to clear
        self.pec_size: int = pec.SIZE
        self.command_size: int = 2 * self.pec_size  # in both families a command is as long as its PEC
        self._replies: "dict[int, bytearray]" = {}
        self._may_be_asleep = True
        self._last_frame_ms = time.ticks_ms()
        cs.value(1)
        spi.write(b"\xff")  # the clock line may not take its idle level before a first transfer

    def frame(self, code: int, size: int = 0) -> bytearray:
        """A command, with room for a block of `size` bytes for each chip."""
        blocks = self.chips * (size + self.pec_size) if size else 0
        frame = bytearray(code.to_bytes(self.pec_size, "big") + b"\xff" * (self.pec_size + blocks))
        self._pec.seal(frame, 0, self.pec_size)
        return frame

    def group(self, code: int, size: int, slot: int = 0) -> Group:
        request = self.frame(code, size)
        self._replies[size] = bytearray(len(request))
        return Group(request, size, slot)

    def block(self, position: int, size: int) -> int:
        """Where a block starts. Replies come nearest chip first, and writes go farthest chip first."""
        return self.command_size + position * (size + self.pec_size)

    def seal(self, frame: bytearray, start: int, size: int) -> None:
        self._pec.seal(frame, start, size)

    def wake(self) -> None:
        """Readies the chain for a frame, if it has been quiet for long enough to need it."""
        now_ms = time.ticks_ms()
        quiet_ms = time.ticks_diff(now_ms, self._last_frame_ms)
        self._last_frame_ms = now_ms
        if not 0 <= quiet_ms < _WATCHDOG_MS:
            self._may_be_asleep = self.may_have_reset = True
        if self._sleeps and (self._may_be_asleep or quiet_ms >= _IDLE_MS):
            # One pulse a chip: a chip that is still awake would not pass a single pulse on.
            for _ in range(self.chips):
                self._cs.value(0)
                self._cs.value(1)
                time.sleep_us(_WAKE_US if self._may_be_asleep else _READY_US)
            self._may_be_asleep = False

    def send(self, frame: bytearray) -> None:
        self.wake()
        self._cs.value(0)
        try:
            self._spi.write(frame)
        finally:
            self._cs.value(1)

    def read(self, group: Group) -> bool:
        """Fills `reply`. True if every chip's block has a good PEC."""
        size = group.size
        reply = self.reply = self._replies[size]
        for _ in range(_TRIES):
            self.wake()
            self._cs.value(0)
            try:
                self._spi.write_readinto(group.request, reply)
            finally:
                self._cs.value(1)
            start = self.command_size
            while start < len(reply) and self._pec.is_sealed(reply, start, size):
                start += size + self.pec_size
            if start == len(reply):
                return True
            self.bad_frames = (self.bad_frames + 1) & 0x1FFFFFFF
            self._may_be_asleep = True  # as a chip is after it has lost power
        self.may_have_reset = True
        return False

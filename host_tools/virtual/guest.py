"""A further board in the same process, such as a slave. Its tasks run from the clock's events.

There is one asyncio in a process, and the main board has it. A guest has this scheduler in its place.
"""

import os
import sys

from host_tools.virtual import machine
from host_tools.virtual.board import BOOT_S, Board
from host_tools.virtual.clock import TICKS_MASK, Clock
from host_tools.virtual.esp32 import Reset
from host_tools.virtual.interpreter import Interpreter, StandIns

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

_TICK_S = 0.01
_FOR_EVER_MS = 1 << 29


class _Sleep:
    def __init__(self, wait_ms: int) -> None:
        self._wait_ms = wait_ms

    def __await__(self) -> "Generator[int, None, None]":
        yield self._wait_ms

    __iter__ = __await__  # what MicroPython's `await` calls


class _Time:
    """A guest's own `time`. A flash stall holds up only its own tasks."""

    def __init__(self, clock: Clock, offset_ms: int) -> None:
        self._clock, self._offset_ms = clock, offset_ms
        self.ticks_add, self.ticks_diff, self.sleep_us = clock.ticks_add, clock.ticks_diff, clock.sleep_us
        self.stalled_until_us = 0

    def ticks_ms(self) -> int:
        return (self._clock.ticks_ms() + self._offset_ms) & TICKS_MASK

    def sleep_ms(self, wait_ms: int) -> None:
        self.stalled_until_us = max(self.stalled_until_us, self._clock.now_us) + wait_ms * 1000


class Guest(Board):
    def power_up(self, number: int) -> None:
        """`number` sets its identity, and the phase of its clock."""
        self.chip.unique_id = f"virt{number:02d}".encode()
        self._time = _Time(self.clock, 12345 * number)
        self._tasks: "list[list[Any]]" = []  # each is when it is due, and its coroutine
        self._stand_ins: "StandIns | None" = None
        self._boots_at_us = 0
        self.chip.on_reset = self._restart
        if self.flash:
            self.flash.stall_ms = self._time.sleep_ms
        self.clock.after(0.003 * number, lambda: self.clock.every(_TICK_S, self._tick))

    def sleep_ms(self, wait_ms: int) -> _Sleep:
        return _Sleep(wait_ms)

    def gather(self, *coroutines: "Any") -> _Sleep:
        self._tasks.extend([0, coroutine] for coroutine in coroutines)
        return _Sleep(_FOR_EVER_MS)

    def _restart(self, reset: Reset) -> None:
        self.bms, self._tasks, self._stand_ins = None, [], None
        self._boots_at_us = self.clock.now_us + round((reset.off_s + BOOT_S) * 1e6)

    def _tick(self) -> None:
        clock = self.clock
        if not self.chip.is_running and clock.now_us >= self._boots_at_us:
            self._boot()
        if not self._stand_ins or not self.bms:
            return
        with self._stand_ins:
            try:
                for task in self._tasks:
                    while max(task[0], self._time.stalled_until_us) <= clock.now_us:
                        wait_ms = task[1].send(None)
                        task[0] = (clock.now_us // 1000 + wait_ms) * 1000
            except Exception as error:  # as `startup.supervise` does
                self._tasks = []
                self.bms.hardware.make_safe()
                self.bms.record_stop(error)

    def _boot(self) -> None:
        home, host_chip = os.getcwd(), machine.attached()
        self._mount()
        self.chip.is_running = True
        self.boots += 1
        with Interpreter(self.chip, {"time": self._time, "asyncio": self}) as interpreter:
            startup: Any = sys.modules["firmware.startup"]
            host_bms = startup.running
            interpreter.run_file("boot.py")
            interpreter.run_file("main.py")
            self.bms, startup.running = startup.running, host_bms
        if self.bms:
            self._stand_ins = StandIns({"time": self._time, "asyncio": self})
            self._tasks = [[0, self.bms.run()]]
        machine.attach(host_chip)
        os.chdir(home)

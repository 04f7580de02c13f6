"""Shares the virtual world between real threads, and keeps its clock.

A thread that the clock wakes has the turn: until it sleeps again, time stands still and no other thread
reaches the world. So a busy host slows the board down, but never changes what the firmware measures.
"""

import _thread
import time as _time

from host_tools.virtual.esp32 import Reset

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from host_tools.virtual.clock import Clock

host_time: "Any" = _time
# A thread that computes on and on loses its turn: soon if it leaves the world alone, and in the end anyway.
_PATIENCE_MS, _LONGEST_TURN_MS = 500, 3000
_QUEUE_US = 200
_STACK_BYTES = 512 * 1024
_NEVER = 1 << 62


class Scheduler:
    """Enter it, as a re-entrant lock, to touch the world. That raises Reset if one has ended the thread."""

    def __init__(self, clock: "Clock") -> None:
        self.clock = clock
        self.main = _thread.get_ident()
        self.pending: BaseException | None = None  # a Reset or a KeyboardInterrupt, for the main thread
        self._mutex = _thread.allocate_lock()
        self._holder = self._depth = self._turn = self._turn_ms = self._active_ms = self._pacer = 0
        self._living: set[int] = set()
        self._sleepers: dict[int, tuple[int, Any]] = {}  # when each is due, and the lock it waits on

    def __enter__(self) -> None:
        me = _thread.get_ident()
        if self._holder == me:
            self._depth += 1
            return
        while True:
            self._mutex.acquire()
            ending = self._ending(me)
            if not ending and self._may_enter(me):
                break
            self._mutex.release()
            if ending:
                raise ending
            host_time.sleep_us(_QUEUE_US)
        self._holder, self._depth = me, 1

    def __exit__(self, kind: object, error: "BaseException | None", trace: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            if isinstance(error, Reset):
                self._end_threads(error)
            self._holder = 0
            self._mutex.release()

    def check(self) -> None:
        """Raises what is pending for this thread."""
        with self:
            pass

    def sleep_ms(self, wait_ms: int) -> None:
        self.sleep_until(self.clock.now_us + int(wait_ms * 1000))

    def sleep_until(self, due_us: int = _NEVER) -> None:
        """With no time, until `rouse_main`."""
        gate, me = _closed_gate(), _thread.get_ident()
        with self:
            self._sleepers[me] = due_us, gate
            self._turn = 0
        gate.acquire()
        self.check()

    def start_pacer(self, function: "Callable[[], None]") -> None:
        """The pacer is the one thread that moves the clock, and resets do not end it."""
        _thread.stack_size(_STACK_BYTES)
        with self._mutex:
            self._pacer = _thread.start_new_thread(function, ())

    def start_thread(self, function: "Callable[[], object]") -> int:
        gate = _closed_gate()

        def run() -> None:
            gate.acquire()
            try:
                try:
                    self.check()
                    function()
                finally:
                    with self:
                        self._living.discard(_thread.get_ident())
                        self._turn = 0
            except Reset:
                pass

        with self:
            thread = _thread.start_new_thread(run, ())
            self._living.add(thread)
            self._sleepers[thread] = self.clock.now_us, gate
        return thread

    # The rest is for the pacer, once it has entered.

    def advance(self, most_us: int) -> int:
        """Moves the clock on to `most_us`, or to the next sleeper and wakes it. Returns when that is due."""
        due_us, thread = self._next()
        self.clock.run_until(min(due_us, most_us))
        if due_us > self.clock.now_us:
            return due_us
        self._turn = thread
        self._turn_ms = self._active_ms = host_time.ticks_ms()
        self._wake(thread)
        return due_us

    def rouse_main(self) -> None:
        if self._sleepers.get(self.main, (0,))[0] == _NEVER:
            self._wake(self.main)

    def interrupt_main(self) -> None:
        self.pending = self.pending or KeyboardInterrupt()
        self._wake(self.main)

    def _ending(self, me: int) -> "BaseException | None":
        if me != self.main:
            return None if me == self._pacer or me in self._living else Reset(0)
        pending = self.pending
        if not isinstance(pending, Reset):  # which stays until the next boot
            self.pending = None
        return pending

    def _may_enter(self, me: int) -> bool:
        now_ms, since = host_time.ticks_ms(), host_time.ticks_diff
        if self._turn == me:
            self._active_ms = now_ms
            return True
        is_active = since(now_ms, self._active_ms) < _PATIENCE_MS
        if self._turn and is_active and since(now_ms, self._turn_ms) < _LONGEST_TURN_MS:
            return False
        self._turn = 0
        return me == self._pacer or self._next()[0] > self.clock.now_us  # an overdue sleeper goes first

    def _next(self) -> "tuple[int, int]":
        return min([(due_us, thread) for thread, (due_us, _) in self._sleepers.items()] or [(_NEVER, 0)])

    def _wake(self, thread: int) -> None:
        if thread in self._sleepers:
            self._sleepers.pop(thread)[1].release()

    def _end_threads(self, reset: Reset) -> None:
        self.pending, self._turn = reset, 0
        self._living.clear()
        for thread in list(self._sleepers):
            self._wake(thread)


def _closed_gate() -> "Any":
    gate = _thread.allocate_lock()
    gate.acquire()
    return gate

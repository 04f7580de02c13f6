"""Gets the main thread out of code that never touches the world, for Ctrl-C or for a reset.

The unix port's only interrupt is SIGINT, which jumps out of whatever runs, even out of the allocator with
its lock held. So the thread's heap is locked first. Code that allocates then ends with a MemoryError, and
code that goes on allocates nothing, so it can take the signal.
"""

import _thread

from host_tools.virtual.esp32 import Reset
from host_tools.virtual.serial.scheduler import host_time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from host_tools.virtual.serial.scheduler import Scheduler

_micropython: "Any" = __import__("micropython")
_STEP_MS = 60


class Breaker:
    def __init__(self, scheduler: "Scheduler", send_sigint: "Callable[[], object]") -> None:
        self._scheduler, self._send_sigint = scheduler, send_sigint
        self._is_armed = self._is_scheduled = self._is_heap_locked = self._is_signal_safe = False
        self._since_ms = 0

    def __enter__(self) -> None:
        """Wraps the user's code, on the main thread."""
        self._is_armed, self._is_signal_safe = True, False

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        self._is_armed = False
        self._unlock_heap()
        self._scheduler.check()  # what is pending takes the place of the MemoryError

    def watch(self) -> None:
        """For the pacer, once it has entered the scheduler."""
        scheduler, now_ms = self._scheduler, host_time.ticks_ms()
        if self._is_scheduled or not (self._is_armed and scheduler.pending):
            self._since_ms = now_ms
        elif host_time.ticks_diff(now_ms, self._since_ms) > _STEP_MS:
            self._since_ms = now_ms
            if self._is_signal_safe:
                self._is_signal_safe = False
                if not isinstance(scheduler.pending, Reset):
                    scheduler.pending = None
                self._send_sigint()
            else:
                self._is_scheduled = True
                _micropython.schedule(self._step, None)

    def _step(self, _: None) -> None:
        """Runs between two bytecodes: on the main thread, or with a GIL, where SIGINT is safe, on any."""
        if self._is_armed and self._scheduler.pending:
            if _thread.get_ident() != self._scheduler.main:
                self._is_signal_safe = True
            elif self._is_heap_locked:
                self._unlock_heap()
                self._is_signal_safe = True
            else:
                self._is_heap_locked = True
                _micropython.heap_lock()
        self._is_scheduled = False

    def _unlock_heap(self) -> None:
        if self._is_heap_locked:
            self._is_heap_locked = False
            _micropython.heap_unlock()

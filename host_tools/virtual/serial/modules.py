"""What code on the board imports in place of `machine`, `time`, `_thread` and `micropython`."""

import _thread
import sys

from host_tools.virtual import machine
from host_tools.virtual.micropython_loop import virtual_asyncio
from host_tools.virtual.serial.scheduler import host_time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from host_tools.virtual.serial.scheduler import Scheduler
    from host_tools.virtual.serial.uart import Uart

_micropython = __import__("micropython")
_TICK_US = 10_000


class _Module:
    """Has the given members, and otherwise those of `base`."""

    def __init__(self, base: object, **members: object) -> None:
        self._base = base
        for name, member in members.items():
            setattr(self, name, member)

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._base, name)


class _Guarded:
    """A class, function or object of the virtual `machine`, whose every call enters the scheduler."""

    def __init__(self, target: "Any", scheduler: "Scheduler") -> None:
        self._target, self._scheduler = target, scheduler

    def __call__(self, *values: object, **options: object) -> "Any":
        with self._scheduler:
            result = self._target(*values, **options)
        return _Guarded(result, self._scheduler) if isinstance(self._target, type) else result

    def __getattr__(self, name: str) -> "Any":
        member = getattr(self._target, name)
        if callable(member):
            member = _Guarded(member, self._scheduler)
            setattr(self, name, member)
        return member


def stand_ins(scheduler: "Scheduler", uart: "Uart", on_thread: "Callable[[], None]") -> "dict[str, Any]":
    """Call at each boot. `on_thread` is called as a thread is started."""
    clock = scheduler.clock

    def idle(wait_ms: int) -> None:
        """An idle ESP32 wakes only on a tick of its scheduler."""
        if wait_ms:
            wake_us = (clock.now_us // 1000 + wait_ms) * 1000
            scheduler.sleep_until(wake_us + -wake_us % _TICK_US)

    def sleep_us(wait_us: int) -> None:
        if wait_us >= _TICK_US:
            scheduler.sleep_until(clock.now_us + wait_us)
        else:
            with scheduler:
                clock.sleep_us(wait_us)

    def start_new_thread(function: "Any", values: "tuple[Any, ...]", options: "Any" = None) -> int:
        on_thread()
        return scheduler.start_thread(lambda: function(*values, **(options or {})))

    virtual_asyncio(clock).core._io_queue.wait_io_event = idle
    ticks = {name: getattr(clock, name) for name in ("ticks_ms", "ticks_us", "ticks_add", "ticks_diff")}
    time = _Module(
        host_time,
        sleep=lambda wait_s: scheduler.sleep_ms(1000 * wait_s),
        sleep_ms=scheduler.sleep_ms,
        sleep_us=sleep_us,
        **ticks,
    )
    return {
        "machine": _Module(_Guarded(machine, scheduler), soft_reset=sys.exit, idle=lambda: idle(1)),
        "time": time,
        "utime": time,
        "_thread": _Module(_thread, start_new_thread=start_new_thread, stack_size=lambda size=0: 0),
        "micropython": _Module(_micropython, kbd_intr=lambda char: setattr(uart, "interrupt_char", char)),
    }

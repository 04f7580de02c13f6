"""Stands in for as much of asyncio as the firmware's tasks use, where the real one is not to be had."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from host_tools.virtual.clock import Clock

_FOR_EVER_MS = 1 << 19


class _Sleep:
    def __init__(self, wait_ms: int, rounds: int = 1) -> None:
        self._wait_ms, self._rounds = wait_ms, rounds

    def __await__(self) -> "Generator[int, None, None]":
        for _ in range(self._rounds):
            yield self._wait_ms

    __iter__ = __await__  # what MicroPython's `await` calls


class Tasks:
    def __init__(self, clock: "Clock") -> None:
        self._clock = clock
        self._tasks: "list[list[Any]]" = []  # each is when it is due, and its coroutine
        self.stalled_until_us = 0

    def sleep_ms(self, wait_ms: int) -> _Sleep:
        return _Sleep(wait_ms)

    def gather(self, *coroutines: "Any") -> _Sleep:
        self._tasks.extend([0, coroutine] for coroutine in coroutines)
        return _Sleep(_FOR_EVER_MS, _FOR_EVER_MS)

    def run_due(self) -> None:
        """Raises what a task raises."""
        clock = self._clock
        for task in self._tasks:
            while max(task[0], self.stalled_until_us) <= clock.now_us:
                wait_ms = task[1].send(None)
                task[0] = (clock.now_us // 1000 + wait_ms) * 1000

"""CPython's asyncio on virtual time, with the `sleep_ms` that MicroPython adds."""

import asyncio
import math
import selectors
from collections.abc import Coroutine
from types import SimpleNamespace
from typing import Any

from host_tools.virtual.clock import Clock


class _Selector(selectors.SelectSelector):
    def __init__(self, clock: Clock) -> None:
        super().__init__()
        self.clock: Clock | None = clock

    def select(self, timeout: float | None = None) -> list[Any]:
        if self.clock and timeout != 0:
            self.clock.idle(1000 if timeout is None else max(1, math.ceil(timeout * 1000 - 0.01)))
        return []


class _Loop(asyncio.SelectorEventLoop):
    def __init__(self, clock: Clock) -> None:
        self._clock, self.selector = clock, _Selector(clock)
        super().__init__(self.selector)

    def time(self) -> float:
        return self._clock.now_us // 1000 / 1000


def virtual_asyncio(clock: Clock) -> Any:
    def run(main: Coroutine[Any, Any, Any]) -> Any:
        loop = _Loop(clock)
        try:
            return loop.run_until_complete(main)
        finally:
            loop.selector.clock = None
            tasks = asyncio.all_tasks(loop)
            for task in tasks:
                task.cancel()
            if tasks:
                loop.run_until_complete(asyncio.gather(*tasks, return_exceptions=True))
            loop.close()

    def sleep_ms(wait_ms: int) -> Coroutine[Any, Any, None]:
        return asyncio.sleep((wait_ms - 0.001) / 1000)  # so that rounding never costs a whole tick

    return SimpleNamespace(**{**vars(asyncio), "run": run, "sleep_ms": sleep_ms})

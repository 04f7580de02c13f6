"""One whole cycle of measurement and protection, run by hand so that its waits can be left out."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from firmware.app import Bms


class Cycle:
    """Stands in for the scanner's `asyncio` and for its ticker. Waiting allocates nothing."""

    def __init__(self, bms: "Bms", pause_ms: "Callable[[int], object]") -> None:
        self._bms, self._pause_ms = bms, pause_ms
        periods = bms.profile["periods"]
        self._period_ms, self._current_ms = periods["cells_ms"], periods["current_ms"]
        self._protection_ms = periods["protection_ms"]
        self._scanner: Any = bms.scanner.run(self, bms.review)  # type: ignore[arg-type]
        self._scanner_globals = type(bms.scanner).run.__globals__
        self._wait_ms = self._now_ms = self._cycle_ms = 0
        self._is_waiting = self._has_ended = False
        self._stop = StopIteration()

    def run(self, cycles: int) -> None:
        names = self._scanner_globals
        asyncio, names["asyncio"] = names["asyncio"], self
        try:
            for _ in range(cycles):
                self._has_ended = False
                while not self._has_ended:
                    self._scanner.send(None)
                    self._pass_time(self._wait_ms)
        finally:
            names["asyncio"] = asyncio

    def start(self) -> None:
        """The ticker's."""

    def wait_ms(self) -> int:
        left_ms, self._has_ended = max(0, self._period_ms - self._cycle_ms), True
        self._cycle_ms = -left_ms
        return int(left_ms)

    def sleep_ms(self, wait_ms: int) -> "Cycle":
        self._wait_ms, self._is_waiting = wait_ms, True
        return self

    def __await__(self) -> "Cycle":
        return self

    __iter__ = __await__

    def __next__(self) -> None:
        if not self._is_waiting:
            self._stop.__traceback__ = None
            raise self._stop
        self._is_waiting = False

    def _pass_time(self, wait_ms: int) -> None:
        """Runs the other two tasks as often as they come due."""
        self._pause_ms(wait_ms)
        before_ms, self._now_ms = self._now_ms, self._now_ms + wait_ms
        self._cycle_ms += wait_ms
        for _ in range(self._now_ms // self._current_ms - before_ms // self._current_ms):
            self._bms.meter.sample()
        for _ in range(self._now_ms // self._protection_ms - before_ms // self._protection_ms):
            self._bms.protect()

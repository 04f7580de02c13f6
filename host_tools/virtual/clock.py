"""Virtual time, which stands in for MicroPython's `time` and moves only when someone waits."""

import heapq

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

TICKS_MASK = (1 << 30) - 1
_TICKS_HALF = 1 << 29
_SCHEDULER_TICK_US = 10_000


class Clock:
    def __init__(self, wraps_at_s: float) -> None:
        """`ticks_ms` wraps `wraps_at_s` into the run."""
        self.now_us = 0
        self._first_ticks_ms = -round(wraps_at_s * 1000) & TICKS_MASK
        self._events: "list[tuple[int, int, Callable[[], object]]]" = []
        self._order = 0

    @property
    def now_s(self) -> float:
        return self.now_us / 1e6

    def at(self, time_s: float, action: "Callable[[], object]") -> None:
        self.at_us(round(time_s * 1000) * 1000, action)

    def at_us(self, time_us: int, action: "Callable[[], object]") -> None:
        self._order += 1
        heapq.heappush(self._events, (time_us, self._order, action))

    def after(self, delay_s: float, action: "Callable[[], object]") -> None:
        self.at_us(self.now_us + round(delay_s * 1e6), action)

    def every(self, period_s: float, action: "Callable[[], object]") -> None:
        period_us = round(period_s * 1e6)
        due_us = self.now_us + period_us

        def repeat() -> None:
            nonlocal due_us
            due_us += period_us
            self.at_us(due_us, repeat)
            action()

        self.at_us(due_us, repeat)

    def run_until(self, time_us: int) -> None:
        """Lets the world go on. What an event raises, a reset for one, comes out of here."""
        events = self._events
        while events and events[0][0] <= time_us:
            due_us, _, action = heapq.heappop(events)
            if due_us > self.now_us:
                self.now_us = due_us
            action()
        if time_us > self.now_us:
            self.now_us = time_us

    def idle(self, wait_ms: int) -> None:
        """An idle ESP32 wakes only on a tick of its scheduler."""
        if not wait_ms:
            return
        wake_us = (self.now_us // 1000 + wait_ms) * 1000
        self.run_until(wake_us + -wake_us % _SCHEDULER_TICK_US)

    def ticks_ms(self) -> int:
        return (self._first_ticks_ms + self.now_us // 1000) & TICKS_MASK

    def ticks_us(self) -> int:
        return (self._first_ticks_ms * 1000 + self.now_us) & TICKS_MASK

    def ticks_add(self, ticks: int, delta: int) -> int:
        return (ticks + delta) & TICKS_MASK

    def ticks_diff(self, later: int, earlier: int) -> int:
        return ((later - earlier + _TICKS_HALF) & TICKS_MASK) - _TICKS_HALF

    def sleep_us(self, wait_us: int) -> None:
        self.now_us += wait_us

    def sleep_ms(self, wait_ms: int) -> None:
        self.run_until(self.now_us + wait_ms * 1000)

"""Feeds the hardware watchdog only while every vital task makes progress."""

from firmware.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from firmware.ticker import Ticker

_SLACK_MS = const(2000)  # a flash erase stalls every task


class StalledError(RuntimeError):
    """A vital task has stopped making progress."""


class Watchdog:
    def __init__(self, wdt: "Any", vital: "list[Ticker]") -> None:
        self._wdt, self._vital = wdt, vital

    def check(self) -> None:
        for ticker in self._vital:
            if ticker.is_late(_SLACK_MS):
                raise StalledError(ticker.name)
        self._wdt.feed()

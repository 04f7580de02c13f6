"""A bounded log of what happened, with the readings at each moment."""

from firmware.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from firmware.measurement.signals import Signals
    from firmware.protection.fault import Fault

# An event is a list in this order. Readings are in their signals' counts, or None if unknown.
FIELDS = (
    "boot",
    "uptime_s",
    "kind",
    "name",
    "place",
    "lowest_cell",
    "highest_cell",
    "charge",
    "coldest",
    "hottest",
)
_KINDS = ("clear", "warning", "trip")  # by a fault's state
_KIND = const(2)
_MOST_EVENTS = const(32)
_MOST_MINOR = const(16)  # warnings and restarts cannot push the last trips out


class EventLog:
    """The board has no calendar, so an event's time is the boot's number and the seconds since it."""

    def __init__(self, signals: "Signals") -> None:
        self._signals = signals
        self.events: "list[list[Any]]" = []
        self.boot = 1
        self.uptime_s = self._uptime_ms = 0
        self.is_unsaved = False

    def tick(self, dt_ms: int) -> None:
        self._uptime_ms += dt_ms
        self.uptime_s += self._uptime_ms // 1000
        self._uptime_ms %= 1000

    def add_change(self, fault: "Fault") -> None:
        self.add(_KINDS[fault.state], fault.name, fault.place)

    def add(self, kind: str, name: str, place: "int | str | None" = None) -> None:
        events = self.events
        readings = [getattr(self._signals, signal).value for signal in FIELDS[5:]]
        events.append([self.boot, self.uptime_s, kind, name, place] + readings)
        if len(events) > _MOST_EVENTS:
            minor = [index for index in range(len(events)) if events[index][_KIND] != "trip"]
            events.pop(minor[0] if len(minor) > _MOST_MINOR else 0)
        self.is_unsaved = True

    def restore(self, boot: int, events: "list[list[Any]]") -> None:
        self.boot = boot + 1
        self.events = [event for event in events[-_MOST_EVENTS:] if len(event) == len(FIELDS)]

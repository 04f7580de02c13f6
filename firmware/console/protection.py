"""`bms.faults()`, `bms.limits()` and `bms.clear()`."""

from firmware.console.mailbox import ConsoleError
from firmware.console.snapshot import in_units
from firmware.console.text import duration, number, print_table
from firmware.protection.fault import TRIPPED
from firmware.protection.limits import limit
from firmware.protection.table import BLEED, CHARGE, DISCHARGE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from firmware.app import Bms
    from firmware.console.prompt import Console
    from firmware.protection.fault import Fault

    Data = dict[str, Any]

WAYS = (("charge", CHARGE), ("discharge", DISCHARGE), ("bleed", BLEED))
_UNITS = {"_v": (3, "V"), "_a": (2, "A"), "_c": (1, "C"), "_ms": (0, "ms"), "": (0, "")}


def faults(console: "Console", data: bool = False) -> "list[Data] | None":
    active = read_faults(console)
    if data:
        return active
    rows = [
        (fault["label"], fault["state"], ", ".join(fault["blocks"]) or "-", fault["ends"]) for fault in active
    ]
    if rows:
        print_table("<<<<", lambda: [("Fault", "State", "Blocks", "Ends")] + rows)
    else:
        print("No fault and no warning.")
    return None


def limits(console: "Console") -> None:
    profile = console.ask(lambda app: app.profile)

    def row(name: str) -> "tuple[str, ...]":
        entry = limit(name, profile)
        levels = tuple(_level(level, entry.unit) for level in (entry.warn, entry.trip, entry.release))
        return (name,) + levels + (f"{entry.delay_ms} ms", "yes" if entry.latches else "")

    rows = [row(name) for name in console.ask(lambda app: [f.name for f in app.guard.faults if f.unit])]
    print_table("<>>>><", lambda: [("Fault", "Warning", "Trip", "Release", "Delay", "Latches")] + rows)


def clear(console: "Console", data: bool = False) -> "list[str] | None":
    if console.problem:
        raise ConsoleError(f"the firmware is not running: {console.problem}")
    cleared: list[str] = console.ask(lambda app: app.guard.clear())
    if data:
        return cleared
    print(f"Cleared: {', '.join(cleared)}." if cleared else "Nothing was cleared.")
    for fault in read_faults(console):
        if fault["state"] == "tripped":
            print(f"{fault['label']} stays. It ends {fault['ends']}.")
    return None


def read_faults(console: "Console") -> "list[Data]":
    """Trips first."""
    if console.app is None:
        ends = f"at bms.restart(); {console.problem}"
        blocks = [way for way, _ in WAYS]
        return [{"label": "firmware-stopped", "state": "tripped", "blocks": blocks, "ends": ends}]
    active: list[Data] = console.ask(lambda app: [_describe(f, app) for f in app.guard.faults if f.state])
    return sorted(active, key=lambda fault: fault["state"])


def _describe(fault: "Fault", app: "Bms") -> "Data":
    is_tripped = fault.state == TRIPPED
    return {
        "label": fault.label(),
        "state": "tripped" if is_tripped else "warning",
        "blocks": [way for way, mask in WAYS if is_tripped and fault.blocks & mask],
        "ends": _ending(fault, app) if is_tripped else "by itself, some time after its cause",
    }


def _ending(fault: "Fault", app: "Bms") -> str:
    if fault.signal is app.judged.stopped:
        return "at bms.restart()"
    row, value = limit(fault.name, app.profile), in_units(fault.signal.value, fault.unit)
    if value is not None and (value - row.release) * row.sign <= 0:
        wait = duration(max(0, fault.hold_ms - fault.calm_ms) / 1000)
        return "at bms.clear()" if fault.latches else f"in {wait}, or at bms.clear()"
    condition = "once its cause has gone"
    if fault.unit:
        side = "below" if row.sign > 0 else "above"
        condition = f"{side} {_level(row.release, fault.unit)} (now {_level(value, fault.unit)})"
    return f"at bms.clear(), {condition}" if fault.latches else condition


def _level(value: "float | None", unit: str) -> str:
    return number(value, *_UNITS.get(unit, (1, "")))

"""The list of faults that can be injected."""

from firmware.protection.limits import limit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from host_tools.virtual.simulation import Simulation

    Action = Callable[[Simulation, int], None]


class Injection:
    """`place` is "CELL", "SLAVE" or empty. `needs` is a section that the board profile must have."""

    def __init__(self, place: str, summary: str, needs: str, action: "Action") -> None:
        self.place, self.summary, self.needs, self.action = place, summary, needs, action


INJECTIONS: "dict[str, Injection]" = {}


def kind(usage: str, summary: str, needs: str = "pack") -> "Callable[[Action], Action]":
    """A fault lasts to the end of the run, unless its summary says otherwise."""

    def register(action: "Action") -> "Action":
        name, _, place = usage.partition(":")
        INJECTIONS[name] = Injection(place, summary, needs, action)
        return action

    return register


def trip_level(run: "Simulation", fault: str) -> float:
    return limit(fault, run.board.profile).trip or 0.0

"""The CAN controller as the links use it. Whatever goes wrong with it is a warning, never an exception."""

from firmware.compat import const
from firmware.drivers.mcp2515 import HEALTHY, MISSING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from firmware.drivers.mcp2515 import Mcp2515
    from firmware.measurement.signals import Signals

_TROUBLES = (None, "no-controller", "bus-off", "no-acknowledgement")  # by what `check` returns
_CHECKS_TO_START = const(3)


class Port:
    def __init__(self, chip: "Mcp2515", signals: "Signals") -> None:
        self.chip = chip
        self._trouble = signals.add("can_trouble", 0)
        self._missing_checks = 0

    def check(self) -> None:
        finding = self.chip.check()
        self._missing_checks = min(self._missing_checks + 1, _CHECKS_TO_START) if finding == MISSING else 0
        if finding == HEALTHY or 0 < self._missing_checks < _CHECKS_TO_START:
            self._trouble.set(0)
        else:
            self._trouble.set(1, _TROUBLES[finding])

    def shielded(self, work: "Callable[[], None]") -> "Callable[[], None]":
        """`work`, made unable to stop the tasks that protect the pack."""

        def shield() -> None:
            try:
                work()
            except Exception:
                self._trouble.set(1, "error")

        return shield

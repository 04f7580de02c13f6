"""What every emulated monitor has: timers, discharge switches, conversions in flight and faults."""

from host_tools.virtual.monitors.wires import Wires

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Results = list[tuple[str, list[int]]]

NEVER = 1 << 61  # still a small integer on the 64-bit unix port


class Chip:
    """Times are the worst that the datasheets allow. Results are lists of codes, by bank."""

    CHANNELS = 12
    COMMAND_SIZE: int
    BLOCK_SIZE: int
    IDLE_US: int
    WATCHDOG_US: int
    SHUTDOWN_C: float
    REFERENCE_V: float
    PULL_NC: float  # the charge that an open-wire test moves while one channel converts
    ANY_ACTIVITY_FEEDS_WATCHDOG = False

    def __init__(self, index: int, inputs: "Any") -> None:
        self.index, self.inputs = index, inputs
        self.wires = Wires(self.CHANNELS)
        self.watchdog_us = self.WATCHDOG_US

        # Faults.
        self.reference_v = self.REFERENCE_V
        self.multiplexer_broken = False
        self.self_test_broken = ""  # the bank with a stuck bit: "cells", "aux" or "status"
        self.ignores_writes = False
        self.frozen = False
        # "held": nothing changes the registers. "dead": clears work, and conversions never end.
        # "repeating": clears work, and every conversion gives the last real measurement again.
        self.frozen_as = "held"

        self.idle_at_us = self.ready_at_us = 0
        self.watchdog_at_us = self.done_at_us = NEVER
        self.switches = 0
        self.shut_down = False
        self.results: "dict[str, list[int]]" = {}
        self._measured: "dict[str, list[int]]" = {}
        self._in_flight: "Results" = []
        self._is_measurement = False

    def commands(self) -> "dict[bytes, Any]":
        """Each command's wire bytes, PEC included, with its kind, handler and argument."""
        raise NotImplementedError

    def seal(self, data: bytes) -> bytes:
        raise NotImplementedError

    def reset_configuration(self) -> None:
        raise NotImplementedError

    def check_timers(self, now_us: int) -> None:
        raise NotImplementedError

    def needs_waking(self, chain_length: int) -> bool:
        return False

    def wake(self, now_us: int) -> int:
        """Returns when the chip will be ready."""
        return now_us

    def check_heat(self) -> None:
        if self.inputs.die_c(self.index) >= self.SHUTDOWN_C:
            self.shut_down = True
            self.reset_configuration()

    def set_switches(self, switches: int) -> None:
        if switches != self.switches:
            self.switches = switches
            self.wires.bleed(switches)
            self.inputs.bleed_changed(self.index, switches)

    def channel_v(self, pull_nc: float = 0.0) -> "list[float]":
        volts: list[float] = self.inputs.channel_v(self.index)
        return self.wires.measure(volts, pull_nc, self.switches) if self.wires.offsets_v else volts

    def pattern(self, bank: str, code: int, count: int) -> "list[int]":
        # A bit stuck high spoils only one of the two patterns, so a driver has to run both.
        return [code | 1 if self.self_test_broken == bank else code] * count

    def is_busy(self, now_us: int) -> bool:
        return now_us < self.done_at_us < NEVER

    def begin(self, results: "Results", done_at_us: int, is_measurement: bool = False) -> None:
        """Starts a conversion, and abandons any that is running."""
        self._in_flight, self.done_at_us, self._is_measurement = results, done_at_us, is_measurement

    def finish(self) -> None:
        self.done_at_us = NEVER
        for bank, codes in self._in_flight:
            if not self.frozen:
                self.results[bank] = codes
                if self._is_measurement:
                    self._measured[bank] = codes
            elif self.frozen_as == "repeating":
                self.results[bank] = self._measured.get(bank, self.results[bank])

    def fill(self, bank: str, code: int) -> None:
        if not (self.frozen and self.frozen_as == "held"):
            self.results[bank] = [code] * len(self.results[bank])

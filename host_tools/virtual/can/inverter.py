"""An inverter that knows only what it reads from the bus, and the voltage at its own terminals."""

import struct

from host_tools.virtual.can.bus import Node

TYPE_CHECKING = False
if TYPE_CHECKING:
    from host_tools.virtual.can.bus import Bus
    from host_tools.virtual.clock import Clock

_TIMEOUT_S = 5.0  # without limits for this long, it stops


class Inverter(Node):
    def __init__(self, bus: "Bus", clock: "Clock", bitrate: int) -> None:
        self._bus, self._clock, self._bitrate = bus, clock, bitrate
        self.delay_s = 3.0
        self.ignores_limits = False
        self._limits = (0.0, 0.0, 0.0, 0.0)
        self._limits_at_s = 0.0
        self._enables = 0xC0
        bus.nodes.append(self)
        clock.every(1, lambda: bus.send(self, 0x305, False, bytes(8)))

    def bitrate(self) -> int:
        return self._bitrate

    def hear(self, identifier: int, is_extended: bool, data: bytes) -> None:
        if not is_extended and identifier in (0x351, 0x35C):
            self._clock.after(self.delay_s, lambda: self._follow(identifier, data))

    def current_a(self, wanted_a: float, open_v: float, ohm: float) -> float:
        """What it makes of `wanted_a`, into a source of `open_v` behind `ohm`."""
        if self.ignores_limits:
            return wanted_a
        if self._clock.now_s - self._limits_at_s > _TIMEOUT_S:
            return 0.0
        top_v, charge_a, discharge_a, bottom_v = self._limits
        if wanted_a > 0:
            return max(0.0, min(wanted_a, charge_a, (top_v - open_v) / ohm)) if self._enables & 0x80 else 0.0
        return (
            min(0.0, max(wanted_a, -discharge_a, (bottom_v - open_v) / ohm)) if self._enables & 0x40 else 0.0
        )

    def _follow(self, identifier: int, data: bytes) -> None:
        if identifier == 0x35C:
            self._enables = data[0]
            return
        top, charge, discharge, bottom = struct.unpack("<HhhH", data)
        self._limits, self._limits_at_s = (
            (top / 10, charge / 10, discharge / 10, bottom / 10),
            self._clock.now_s,
        )

"""The master's side of a cluster: shares the current, polls the slaves, and merges what they report."""

from firmware.compat import const
from firmware.drivers.monitor import cell_count
from firmware.links import cluster
from firmware.links.cluster import put
from firmware.links.module import Module
from firmware.measurement.signals import Signal, Signals

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.drivers.mcp2515 import Mcp2515
    from firmware.measurement.current import CurrentMeter
    from firmware.schema import Profile

BROADCAST_PERIOD_MS = const(50)
_MOST_FRAMES = const(4)  # in one round, whatever the controller claims to hold
_MERGED = ("highest_cell", "lowest_cell", "cell_spread", "pack_voltage", "hottest", "coldest")


class Master:
    """`signals` are the board's own, except that the voltages and temperatures are the whole string's."""

    def __init__(self, chip: "Mcp2515", profile: "Profile", own: Signals, meter: "CurrentMeter") -> None:
        self._chip, self._own, self._meter = chip, own, meter
        chip.accept(cluster.CELLS, cluster.SENDER_MASK)
        self.modules: list[Module] = []
        cells = cell_count(profile)
        for slave in profile["master"]["slaves"]:
            self.modules.append(Module(len(self.modules) + 1, cells, slave["cells"]))
            cells += slave["cells"]
        self._silent = own.add("slave_age", 0)
        self._rebooted = own.add("rebooted_slave", 0)
        self._duplicate = own.add("duplicate_slave", 0)
        self._faulty = own.add("faulty_slave", None)
        self.signals = Signals()
        for name, signal in own.__dict__.items():
            setattr(self.signals, name, Signal() if name in _MERGED else signal)
        self.may_bleed = False
        self._frame = bytearray(8)
        self._counter = self._polled = 0

    def broadcast(self) -> None:
        """The current with its time, and whose turn it is to report."""
        frame, meter = self._frame, self._meter
        put(frame, 0, 3, meter.current_ma)
        put(frame, 3, 3, meter.charge_mas)
        put(frame, 6, 2, meter.taken_ms)
        self._chip.send(1, cluster.CURRENT, frame)

        self._counter = self._counter + 1 & 0xFF
        self._polled = self._polled % len(self.modules) + 1
        lowest = self.signals.lowest_cell.value
        frame[0] = self._polled
        frame[1] = cluster.CURRENT_IS_VALID if meter.is_valid else 0
        if self.may_bleed and lowest is not None:
            frame[1] |= cluster.MAY_BLEED
        put(frame, 2, 2, cluster.UNKNOWN if lowest is None else lowest)
        put(frame, 4, 3, 0)
        frame[7] = self._counter
        self._chip.send(2, cluster.POLL, frame)

    def listen(self) -> None:
        for _ in range(_MOST_FRAMES):
            identifier = self._chip.receive()
            if identifier < 0:
                return
            address = identifier & 0xFF
            if 1 <= address <= len(self.modules):
                self.modules[address - 1].take(identifier - address, self._chip.received)

    def merge(self, dt_ms: int) -> None:
        """Call before the guard judges. What any board does not know is unknown for the string."""
        own, merged = self._own, self.signals
        for name in _MERGED:
            signal = getattr(own, name)
            getattr(merged, name).set(signal.value, signal.place)
        self._silent.set(0)
        self._rebooted.set(0)
        self._duplicate.set(0)
        self._faulty.set(0)
        voltage = merged.pack_voltage.value
        for module in self.modules:
            module.grow_older(dt_ms)
            _widen(merged.highest_cell, module.highest, module.highest_cell, 1)
            _widen(merged.lowest_cell, module.lowest, module.lowest_cell, -1)
            _widen(merged.hottest, module.hottest, module.place, 1)
            _widen(merged.coldest, module.coldest, module.place, -1)
            _widen(self._silent, module.age_ms(), module.address, 1)
            _widen(self._rebooted, int(module.has_rebooted), module.address, 1)
            _widen(self._duplicate, int(module.has_twin), module.address, 1)
            if module.trouble:
                self._faulty.set(1, module.trouble)
            elif not module.is_ready and not self._faulty.value:
                self._faulty.set(None)
            voltage = None if voltage is None or module.voltage is None else voltage + module.voltage
        merged.pack_voltage.value = voltage
        highest, lowest = merged.highest_cell.value, merged.lowest_cell.value
        merged.cell_spread.value = None if highest is None or lowest is None else highest - lowest


def _widen(signal: Signal, value: "int | None", place: "int | str", sign: int) -> None:
    if value is None or signal.value is None:
        signal.set(None)
    elif value * sign > signal.value * sign:
        signal.set(value, place)

"""A slave's side of a cluster: takes the master's current and its leave to bleed, and reports when polled."""

from binascii import crc32

from firmware.compat import const
from firmware.links import cluster
from firmware.links.cluster import UNKNOWN, get, put
from firmware.measurement.signals import Signal
from firmware.protection.fault import TRIPPED
from firmware.protection.table import ALL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.app import Bms
    from firmware.drivers.mcp2515 import Mcp2515
    from firmware.links.remote_meter import RemoteMeter

_MOST_FRAMES = const(4)
_LEAVE_MS = const(800)  # how long a poll's leave to bleed holds


class Slave:
    def __init__(self, chip: "Mcp2515", bms: "Bms", meter: "RemoteMeter") -> None:
        self._chip, self._bms, self._meter = chip, bms, meter
        chip.accept(cluster.CURRENT, cluster.SENDER_MASK)
        self._address: int = bms.profile["slave"]["address"]
        self._tag = crc32(bms.hardware.unique_id) & 0xFFFF  # tells two boards with one address apart
        self._master_age = bms.signals.add_age("master_age")
        self.lowest_in_string = Signal()
        self._frame = bytearray(8)
        self._poll_counter = -1
        self._counter = self._frames_due = 0
        self._has_leave = False

    def may_bleed(self) -> bool:
        return self._has_leave and (self._master_age.value or 0) < _LEAVE_MS

    def listen(self) -> None:
        """Sends one frame a round, since the master's controller holds only two."""
        chip = self._chip
        for _ in range(_MOST_FRAMES):
            identifier = chip.receive()
            if identifier == cluster.CURRENT:
                self._meter.take(chip.received)
            elif identifier == cluster.POLL:
                self._take_poll(chip.received)
            elif identifier < 0:
                break
        if self._frames_due:
            self._frames_due -= 1
            if self._frames_due == 2:
                identifier = self._fill_cells()
            elif self._frames_due == 1:
                identifier = self._fill_health()
            else:
                identifier = self._fill_estimate() if self._counter & 1 else self._fill_limits()
            self._frame[7] = self._counter
            chip.send(self._frames_due, identifier + self._address, self._frame)

    def _take_poll(self, frame: memoryview) -> None:
        if frame[7] == self._poll_counter:
            return
        self._poll_counter, self._master_age.value = frame[7], 0
        self._meter.master_says_valid = bool(frame[1] & cluster.CURRENT_IS_VALID)
        self._has_leave = bool(frame[1] & cluster.MAY_BLEED)
        self.lowest_in_string.value = None if get(frame, 2, 2) == UNKNOWN else get(frame, 2, 2)
        if frame[0] == self._address:
            self._counter, self._frames_due = self._counter + 1 & 0xFF, 3

    def _fill_cells(self) -> int:
        frame, signals = self._frame, self._bms.signals
        for at, signal in ((0, signals.highest_cell), (1, signals.lowest_cell)):
            put(frame, 2 * at, 2, UNKNOWN if signal.value is None else signal.value)
            frame[4 + at] = signal.place if isinstance(signal.place, int) else 0
        frame[6] = len(self._bms.readings.cell_codes)
        return cluster.CELLS

    def _fill_health(self) -> int:
        """The master judges voltages and temperatures. The slave reports the faults that only it can see."""
        frame, bms = self._frame, self._bms
        hottest, coldest = bms.signals.hottest.value, bms.signals.coldest.value
        # Whole degrees, rounded toward the limits.
        put(frame, 0, 1, cluster.UNKNOWN_C if hottest is None else min(127, -(-hottest // 10)))
        put(frame, 1, 1, cluster.UNKNOWN_C if coldest is None else min(127, coldest // 10))
        frame[2], frame[3] = cluster.NOT_READY if bms.guard.is_unsound else 0, cluster.NO_PLACE
        for fault in bms.guard.faults:
            if fault.state == TRIPPED and fault.blocks == ALL:
                frame[2] = cluster.fault_number(fault.name)
                frame[3] = fault.place if isinstance(fault.place, int) else cluster.NO_PLACE
                break
        put(frame, 4, 2, self._tag)
        frame[6] = min(bms.log.uptime_s, 0xFF)
        return cluster.HEALTH

    def _fill_estimate(self) -> int:
        frame, pack = self._frame, self._bms.pack()
        for at, share in enumerate((pack.soc_min, pack.soc_max, pack.soc_sigma) if pack else (None,) * 3):
            put(frame, 2 * at, 2, UNKNOWN if share is None else round(share * 10000))
        frame[6] = min(0xFF, round(self._bms.soh() * 200))
        return cluster.ESTIMATE

    def _fill_limits(self) -> int:
        frame, outlook, voltage = self._frame, self._bms.outlook, self._bms.signals.pack_voltage.value
        put(frame, 0, 2, min(UNKNOWN - 1, int(outlook.charge_a[-1] * 10)))
        put(frame, 2, 2, min(UNKNOWN - 1, int(outlook.discharge_a[-1] * 10)))
        put(frame, 4, 2, UNKNOWN if voltage is None else (voltage + 50) // 100)
        frame[6] = 0
        return cluster.LIMITS

"""Tells the inverter, once a second, what the pack allows and how it is."""

from firmware.compat import const
from firmware.links.dialects import FRAMES, State, encode
from firmware.measurement.readings import CODES_PER_V
from firmware.protection.fault import TRIPPED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.app import Bms
    from firmware.drivers.mcp2515 import Mcp2515

FRAME_PERIOD_MS = const(50)  # one frame a round: some inverters drop frames that come back to back
_ROUNDS = const(20)
_MAILBOX = const(0)
_NAMES = {"pylontech": "PYLON"}


class Inverter:
    def __init__(self, chip: "Mcp2515", bms: "Bms") -> None:
        self._chip, self._bms = chip, bms
        settings, master = bms.profile["inverter"], bms.profile["master"]
        dialect = settings["dialect"]
        self._frames, self._least_a = FRAMES[dialect], settings["least_limit_a"]
        name, modules = settings["name"] or _NAMES.get(dialect, "Cellwise"), 1
        if master:
            modules += len(master["slaves"])
        self._state = State(dialect, name, bms.profile["pack"]["capacity_ah"], modules)
        self._round = 0

    def update(self) -> None:
        this_round, self._round = self._round, (self._round + 1) % _ROUNDS
        if this_round == 0:
            self._gather()
        if this_round < len(self._frames):
            data = encode(self._frames[this_round], self._state)
            if data:
                self._chip.send(_MAILBOX, self._frames[this_round], data)

    def _gather(self) -> None:
        bms, state = self._bms, self._state
        allowance, signals, pack = bms.allowance, bms.judged, bms.pack()
        assert allowance
        state.charge_v, state.discharge_v = allowance.charge_v, allowance.discharge_v
        state.charge_a = max(allowance.charge_a, self._least_a)
        state.discharge_a = max(allowance.discharge_a, self._least_a)
        state.may_charge, state.may_discharge = allowance.may_charge, allowance.may_discharge
        if pack:  # otherwise the last is repeated, beside limits of zero
            state.soc, state.soh = pack.soc_shown, bms.soh()

        voltage, charge_ma = signals.pack_voltage.value, signals.charge.value
        low, high = signals.lowest_cell.value, signals.highest_cell.value
        cold, hot = signals.coldest.value, signals.hottest.value
        state.measured = state.extremes = None
        if low is not None and high is not None and cold is not None and hot is not None:
            state.extremes = (low / CODES_PER_V, high / CODES_PER_V, cold / 10, hot / 10)
            if voltage is not None and charge_ma is not None:
                state.measured = (voltage / CODES_PER_V, charge_ma / 1000, (cold + hot) / 20)
        # A fault that blocks nothing is the owner's business; some inverters stop for any warning.
        active = [fault for fault in bms.guard.faults if fault.state and fault.blocks]
        state.alarms = [fault.name for fault in active if fault.state == TRIPPED]
        state.warnings = [fault.name for fault in active]

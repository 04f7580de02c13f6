"""What the load and the charger ask of the simulated pack."""

from firmware.protection.limits import limit
from host_tools.virtual.noise import Noise
from host_tools.virtual.plant import STEP_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from firmware.schema import Profile
    from host_tools.virtual.can.inverter import Inverter
    from host_tools.virtual.pack import Pack

    Phase = tuple[str, float, float]

# name: (SOC at the start, summary)
SCENARIOS = {
    "cycle": (0.9, "a discharge at 1 C, then a charge that holds at the top while the cells balance"),
    "rest": (0.6, "no current"),
    "discharge": (0.9, "a discharge at 1 C"),
    "charge": (0.2, "a charge at 1 C that holds at the top"),
    "drive": (0.9, "random pulses of load and regeneration, then a charge"),
    "solar": (0.9, "a day of a home battery: a changing load, then a slow charge"),
}
_HOLD_S = 3600
_TOP_MARGIN_V, _BOTTOM_MARGIN_V = 0.05, 0.15  # inside the warning levels


def phases(name: str, board: "Profile") -> "list[Phase]":
    """Each is a kind, amps and seconds. Currents stay within the pack's ratings."""
    pack = board["pack"]
    capacity_ah = pack["capacity_ah"]
    out_a, in_a = min(capacity_ah, pack["max_discharge_a"]), min(capacity_ah, pack["max_charge_a"])
    slow_a = min(capacity_ah / 5, in_a)
    start, pause = ("rest", 0.0, 10.0), ("rest", 0.0, 300.0)
    discharge = ("discharge", out_a, 0.88 * 3600 * capacity_ah / out_a)
    charge = ("charge", in_a, 3600 * capacity_ah / in_a + _HOLD_S)
    drive_a = min(2 * capacity_ah, pack["max_discharge_a"], 2 * pack["max_charge_a"])
    return {
        "cycle": [start, discharge, pause, charge, pause],
        "rest": [("rest", 0.0, 3600.0)],
        "discharge": [start, discharge, pause],
        "charge": [start, charge, pause],
        "drive": [start, ("pulses", drive_a, 3 * 3600 * capacity_ah / drive_a), pause, charge, pause],
        "solar": [
            start,
            ("pulses", slow_a, 13 * 3600.0),
            ("charge", slow_a, 8 * 3600.0),
            ("rest", 0.0, 10790.0),
        ],
    }[name]


def duration_s(name: str, board: "Profile") -> float:
    return sum(seconds for _, _, seconds in phases(name, board))


def demands(
    name: str, board: "Profile", pack: "Pack", seed: int, inverter: "Inverter | None"
) -> "Iterator[float]":
    """The amps asked for at each step. The scenario repeats for as long as the run lasts.

    An inverter does what the bus tells it. Without one, the load and the charger watch each
    cell's voltage, as a laboratory cycler does.
    """
    top_v = (limit("over-voltage", board).warn or 0) - _TOP_MARGIN_V
    bottom_v = (limit("under-voltage", board).warn or 0) + _BOTTOM_MARGIN_V
    noise = Noise(seed + 2)
    while True:
        for kind, amps, seconds in phases(name, board):
            demand_a = amps if kind == "charge" else -amps
            pulse_steps, is_empty = 0, False
            for _ in range(round(seconds / STEP_S)):
                if kind == "pulses" and not pulse_steps:
                    demand_a = amps * noise.uniform(-1, 0.5)
                    pulse_steps = round(noise.uniform(2, 30) / STEP_S)
                pulse_steps -= 1
                if inverter:
                    open_v, ohm = sum([c.inner_v for c in pack.cells]), sum([c.r0_ohm for c in pack.cells])
                    yield inverter.current_a(demand_a, open_v, ohm)
                elif demand_a > 0:
                    yield max(0.0, min(demand_a, min([(top_v - c.inner_v) / c.r0_ohm for c in pack.cells])))
                else:
                    is_empty = is_empty or min(pack.cell_v) <= bottom_v
                    yield 0.0 if is_empty else demand_a

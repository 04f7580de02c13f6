"""Faults to throw at the firmware. They act on the plant and the wires; only the two hangs reach inside."""

from firmware.protection.limits import limit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from firmware.app import Bms
    from host_tools.virtual.board import Board

    Injection = Callable[[Board, int], None]

# kind: (whether it takes a cell, summary, action). A fault lasts, unless its summary says otherwise.
INJECTIONS: "dict[str, tuple[bool, str, Injection]]" = {}


def _kind(name: str, summary: str) -> "Callable[[Injection], Injection]":
    def register(action: "Injection") -> "Injection":
        INJECTIONS[name.split(":")[0]] = (":" in name, summary, action)
        return action

    return register


def inject(board: "Board", kind: str, cell: int, time_s: float) -> None:
    """`cell` counts from 1."""
    board.clock.at(time_s, lambda: INJECTIONS[kind][2](board, cell))


def _trip(board: "Board", fault: str) -> float:
    return limit(fault, board.profile).trip or 0.0


def _force(board: "Board", **faults: "Any") -> None:
    pack: Any = board.plant
    for name, value in faults.items():
        setattr(pack, name, value)
    pack.settle()


def _force_cell(board: "Board", cell: int, cell_v: float) -> None:
    pack: Any = board.plant
    pack.forced_v[cell - 1] = cell_v
    pack.settle()


@_kind("over-voltage:CELL", "the cell goes 0.1 V above its trip level")
def _over_voltage(board: "Board", cell: int) -> None:
    _force_cell(board, cell, _trip(board, "over-voltage") + 0.1)


@_kind("under-voltage:CELL", "the cell goes 0.1 V below its trip level")
def _under_voltage(board: "Board", cell: int) -> None:
    _force_cell(board, cell, _trip(board, "under-voltage") - 0.1)


@_kind("over-current", "the load draws more than the fast stage allows")
def _over_current(board: "Board", _: int) -> None:
    _force(board, forced_a=-1.05 * _trip(board, "discharge-over-current-fast"))


@_kind("overload", "the load draws more than the slow stage allows")
def _overload(board: "Board", _: int) -> None:
    _force(board, forced_a=-1.1 * _trip(board, "discharge-over-current"))


@_kind("charge-over-current", "the charger gives more than the fast stage allows")
def _charge_over_current(board: "Board", _: int) -> None:
    _force(board, forced_a=1.05 * _trip(board, "charge-over-current-fast"))


@_kind("over-temperature", "the cells go 10 °C above the limit for discharge")
def _over_temperature(board: "Board", _: int) -> None:
    _force(board, forced_c=_trip(board, "discharge-over-temperature") + 10)


@_kind("under-temperature", "the cells go 8 °C below the limit for charge")
def _under_temperature(board: "Board", _: int) -> None:
    _force(board, forced_c=_trip(board, "charge-under-temperature") - 8)


@_kind("hot-monitor", "the monitors' dies go 10 °C above their limit")
def _hot_monitor(board: "Board", _: int) -> None:
    board.harness.forced_die_c = _trip(board, "die-over-temperature") + 10


@_kind("open-wire:CELL", "the sense wire at the top of the cell breaks")
def _open_wire(board: "Board", cell: int) -> None:
    board.chain.open_pin(*board.harness.pin(cell))


@_kind("afe-silent", "the cable to the monitors comes off")
def _silent(board: "Board", _: int) -> None:
    board.chain.silent = True


@_kind("afe-frozen", "the monitors answer, but every conversion repeats the last")
def _frozen(board: "Board", _: int) -> None:
    for chip in board.chain.chips:
        chip.frozen, chip.frozen_as = True, "repeating"


@_kind("afe-reference", "the first monitor's reference drifts by a fifth")
def _reference(board: "Board", _: int) -> None:
    board.chain.chips[0].reference_v *= 0.8


@_kind("bad-pec", "every reply from the monitors has a flipped bit")
def _bad_pec(board: "Board", _: int) -> None:
    board.chain.corrupt_every = 1


@_kind("noisy-bus", "one reply in 25 has a flipped bit")
def _noisy_bus(board: "Board", _: int) -> None:
    board.chain.corrupt_every = 25


@_kind("spike:CELL", "the cell reads 1.2 V high, for one reading")
def _spike(board: "Board", cell: int) -> None:
    board.harness.spikes_v[cell - 1] = 1.2
    board.clock.after(board.profile["periods"]["cells_ms"] / 1000, board.harness.spikes_v.clear)


@_kind("noise:CELL", "the cell's readings scatter by 10 mV")
def _noise(board: "Board", cell: int) -> None:
    board.harness.noise_v[cell - 1] = 0.01


@_kind("thermistor-open", "the first thermistor's wire breaks")
def _thermistor_open(board: "Board", _: int) -> None:
    board.harness.forced_ratios[0] = 1.0


@_kind("thermistor-short", "the first thermistor is shorted")
def _thermistor_short(board: "Board", _: int) -> None:
    board.harness.forced_ratios[0] = 0.0


@_kind("current-sensor-open", "the sensor's wire breaks, and the pin is pulled to ground")
def _sensor_open(board: "Board", _: int) -> None:
    board.sensor.forced_v = 0.0


@_kind("current-sensor-short", "the sensor's output is shorted to the supply")
def _sensor_short(board: "Board", _: int) -> None:
    board.sensor.forced_v = 3.3


@_kind("current-sensor-reversed", "the sensor reads the current backwards")
def _sensor_reversed(board: "Board", _: int) -> None:
    board.sensor.is_backwards = not board.sensor.is_backwards


@_kind("welded-switch", "a one-second surge welds the switches, and a load stays on")
def _welded(board: "Board", cell: int) -> None:
    _force(board, is_welded=True)
    _over_current(board, cell)
    board.clock.after(1, lambda: _force(board, forced_a=-2 * _trip(board, "welded-switch")))


@_kind("shorted-load", "a short across the load keeps the precharge from finishing")
def _shorted_load(board: "Board", _: int) -> None:
    _force(board, link_leak_ohm=1.0)


@_kind("task-hang", "the protection task waits for ever, also after each restart")
def _task_hang(board: "Board", _: int) -> None:
    def hang(bms: "Bms") -> None:
        bms.tickers["protection"].wait_ms = lambda: 100_000_000  # type: ignore[method-assign]

    _at_every_boot(board, hang)


@_kind("busy-loop", "a task loops without yielding, also after each restart")
def _busy_loop(board: "Board", _: int) -> None:
    def spin() -> int:
        while True:
            board.clock.sleep_ms(1000)

    _at_every_boot(board, lambda bms: setattr(bms.tickers["current"], "wait_ms", spin))


@_kind("power-cut", "the ESP32 loses power for two seconds")
def _power_cut(board: "Board", _: int) -> None:
    board.cut_power(2.0)


@_kind("soft-reset", "mpremote soft-resets the board once, which skips main.py")
def _soft_reset(board: "Board", _: int) -> None:
    board.soft_reset(in_raw_repl=True)


def _at_every_boot(board: "Board", action: "Callable[[Bms], None]") -> None:
    board.on_boot.append(action)
    if board.bms:
        action(board.bms)

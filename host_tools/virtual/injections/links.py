"""Faults of the CAN bus, the inverter and the slaves."""

from firmware.drivers.monitor import cell_count
from host_tools.virtual.injections.registry import kind
from host_tools.virtual.plant import Plant

TYPE_CHECKING = False
if TYPE_CHECKING:
    from host_tools.virtual.simulation import Simulation


@kind("can-unplugged", "the board's CAN cable comes off", needs="can")
def _unplugged(run: "Simulation", _: int) -> None:
    assert run.board.can
    run.board.can.is_plugged_in = False


@kind("can-shorted", "the CAN wires are shorted for ten seconds", needs="can")
def _shorted(run: "Simulation", _: int) -> None:
    assert run.bus
    run.bus.is_shorted = True
    run.clock.after(10, lambda: setattr(run.bus, "is_shorted", False))


@kind("can-missing", "the CAN controller stops answering", needs="can")
def _missing(run: "Simulation", _: int) -> None:
    assert run.board.can
    run.board.can.absent_level = 0x00


@kind("inverter-deaf", "the inverter ignores its limits", needs="inverter")
def _deaf(run: "Simulation", _: int) -> None:
    assert run.inverter
    run.inverter.ignores_limits = True


@kind("slave-silent:SLAVE", "the slave's CAN cable comes off", needs="master")
def _silent(run: "Simulation", slave: int) -> None:
    chip = run.boards[slave].can
    assert chip
    chip.is_plugged_in = False


@kind("slave-dropout:SLAVE", "the slave's CAN cable is off for ten seconds", needs="master")
def _dropout(run: "Simulation", slave: int) -> None:
    _silent(run, slave)
    run.clock.after(10, lambda: setattr(run.boards[slave].can, "is_plugged_in", True))


@kind("slave-reboot:SLAVE", "the slave loses power for an instant", needs="master")
def _reboot(run: "Simulation", slave: int) -> None:
    run.boards[slave].cut_power(0.0)


@kind("slave-duplicate:SLAVE", "another board with the slave's address joins the bus", needs="master")
def _duplicate(run: "Simulation", slave: int) -> None:
    original = run.boards[slave]
    plant = Plant(cell_count(original.profile))
    plant.cell_v = list(original.plant.cell_v)
    run.add_guest(original.profile, plant)

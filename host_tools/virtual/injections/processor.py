"""Faults of the ESP32. The two hangs are the only injections that reach inside the firmware."""

from host_tools.virtual.injections.registry import kind

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from firmware.app import Bms
    from host_tools.virtual.simulation import Simulation


@kind("task-hang", "the protection task waits for ever, also after each restart")
def _task_hang(run: "Simulation", _: int) -> None:
    def hang(bms: "Bms") -> None:
        bms.tickers["protection"].wait_ms = lambda: 100_000_000  # type: ignore[method-assign]

    _at_every_boot(run, hang)


@kind("busy-loop", "a task loops without yielding, also after each restart")
def _busy_loop(run: "Simulation", _: int) -> None:
    def spin() -> int:
        while True:
            run.clock.sleep_ms(1000)

    _at_every_boot(run, lambda bms: setattr(bms.tickers["current"], "wait_ms", spin))


@kind("power-cut", "the ESP32 loses power for two seconds")
def _power_cut(run: "Simulation", _: int) -> None:
    run.board.cut_power(2.0)


@kind("soft-reset", "mpremote soft-resets the board once, which skips main.py")
def _soft_reset(run: "Simulation", _: int) -> None:
    run.board.soft_reset(in_raw_repl=True)


def _at_every_boot(run: "Simulation", action: "Callable[[Bms], None]") -> None:
    run.board.on_boot.append(action)
    if run.board.bms:
        action(run.board.bms)

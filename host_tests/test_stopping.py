"""However the firmware stops, it leaves no switch closed and no cell bleeding."""

import pytest

from firmware import estimation
from host_tests.bench import SETTLED_S
from host_tools.virtual.esp32 import HARD_RESET


def is_safe(bench):
    return not any(bench.pack.closed.values()) and not any(bench.board.harness.bleeding)


def stop_while_bleeding(bench, stop):
    """Calls `stop` at an instant when both switches are closed and a cell bleeds. Returns what followed."""
    seen = {}

    def try_stopping():
        if seen or not any(bench.board.harness.bleeding):
            return
        seen["was_live"] = bench.pack.closed["charge"] and bench.pack.closed["discharge"]
        bench.clock.after(0.07, lambda: seen.update(is_safe=is_safe(bench)))
        stop()

    bench.at(SETTLED_S, lambda: bench.clock.every(0.01, try_stopping))
    return seen


def raising(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.parametrize("error", [RuntimeError("a bug"), MemoryError(), OSError(5), KeyboardInterrupt()])
def test_an_exception_in_a_vital_task_opens_everything_and_the_watchdog_restarts(new_bench, error):
    bench = new_bench(soc=1.0)
    seen = stop_while_bleeding(bench, lambda: setattr(bench.bms.meter.sensor, "read", raising(error)))
    bench.play(16)
    assert seen == {"was_live": True, "is_safe": True}
    assert f"firmware-stopped:{type(error).__name__}" in bench.named()
    assert [event[2:4] for event in bench.bms.log.events if event[2] in ("error", "start")][1:] == [
        ["error", repr(error)],
        ["start", "watchdog-reset"],
    ]
    assert bench.switches(16) == (1, 1)


def test_an_interrupt_of_the_idle_loop_opens_everything(new_bench):
    bench = new_bench(soc=1.0)
    seen = stop_while_bleeding(bench, raising(KeyboardInterrupt()))
    bench.play(8)
    assert seen == {"was_live": True, "is_safe": True}


@pytest.mark.parametrize("in_raw_repl", [True, False])
@pytest.mark.parametrize("profile", ["{", '{"format": 1}', None])
def test_a_soft_reset_opens_everything_whatever_the_profile(new_bench, capsys, in_raw_repl, profile):
    bench = new_bench(soc=1.0)

    def reset():
        path = bench.folder / "board.json"
        path.write_text(profile) if profile else path.unlink()
        bench.board.soft_reset(in_raw_repl)

    seen = stop_while_bleeding(bench, reset)
    bench.play(12)
    assert seen == {"was_live": True, "is_safe": True}
    assert is_safe(bench)
    assert in_raw_repl or "board.json" in capsys.readouterr().out


def test_a_board_left_in_the_raw_repl_goes_back_to_work(new_bench):
    bench = new_bench(injections=[("soft-reset", 0, 6)])
    bench.play(135, row_s=1)
    assert bench.switches(120) == (0, 0)
    assert bench.switches(135) == (1, 1)


@pytest.mark.parametrize("task", ["current", "cells", "protection", "balancing", "watchdog"])
def test_the_watchdog_is_not_fed_when_any_vital_task_hangs(new_bench, task):
    bench = new_bench()
    bench.at(8, lambda: setattr(bench.bms.tickers[task], "wait_ms", lambda: 10_000_000))
    bench.play(20)
    assert 8 < bench.openings("discharge")[0] <= 14.6
    assert bench.board.boots == 2


@pytest.mark.parametrize(
    ("method", "broken"),
    [
        ("stepping", raising(ZeroDivisionError())),
        ("stepping", raising(MemoryError())),
        ("soc", lambda: [float("nan")] * 8),
        ("soc_sigma", lambda: [float("inf")] * 8),
    ],
)
def test_a_failing_estimator_is_restarted_and_reported_while_protection_goes_on(new_bench, method, broken):
    bench = new_bench(injections=[("over-voltage", 2, 8.5)])
    bench.at(8.15, lambda: setattr(bench.bms.estimation.estimator, method, broken))
    bench.play(13)
    assert "estimator-restarted" in bench.named("warnings")
    assert 0 <= bench.bms.estimation.pack.soc <= 1
    assert bench.switches(11) == (0, 1)
    assert bench.board.boots == 1


def test_protection_needs_no_estimator_at_all(new_bench, monkeypatch):
    monkeypatch.setattr(estimation, "create_estimator", raising(ImportError("no module")))
    bench = new_bench(injections=[("under-voltage", 2, 8)])
    log = bench.play(12)
    assert log.soc.isna().all()
    assert (bench.switches(8), bench.switches(11)) == ((1, 1), (1, 0))
    assert "no module" in bench.bms.estimation.last_error


def test_a_watchdog_reset_keeps_the_pins_until_boot_py_opens_the_switches(new_bench):
    bench = new_bench(injections=[("busy-loop", 0, 8)])
    reset_s = bench.play(14).faults.eq("firmware-stopped").idxmax()
    assert bench.switches(reset_s + 0.3) == (1, 1)
    assert bench.switches(reset_s + 0.6) == bench.switches(14) == (0, 0)


def test_ctrl_d_at_the_prompt_ends_in_a_full_reset_and_service(new_bench):
    bench = new_bench()
    bench.at(8, lambda: bench.board.soft_reset(in_raw_repl=False))
    bench.play(14)
    assert (bench.switches(8.2), bench.switches(14)) == ((0, 0), (1, 1))
    assert bench.board.chip.reset_cause == HARD_RESET

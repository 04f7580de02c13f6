"""What each kind of reset keeps and loses on the serial board."""

import subprocess
import time

import pytest
import serial

from host_tests.serial_board import PATIENCE_S, SerialBoard
from host_tools.board.link import Link, LinkError

PINS = "import machine; print(machine.Pin(25).value(), machine.Pin(26).value(), machine.reset_cause())"


@pytest.fixture
def board(tmp_path):
    with SerialBoard(tmp_path, "--scenario", "rest") as board:
        board.wait_for_service()
        yield board


def test_a_soft_reset_opens_the_switches_and_only_ctrl_d_at_the_prompt_runs_main(board):
    board.mpremote("soft-reset")
    assert board.mpremote("resume", "exec", PINS).split() == ["0", "0", "5"]
    assert "main.py has not run" in board.mpremote("exec", "bms.status()")
    assert board.status()["faults"] == ["firmware-stopped"]

    with serial.Serial(board.port, timeout=PATIENCE_S) as terminal:
        terminal.write(b"\x04")
        assert terminal.read_until(b"MPY: soft reboot\r\n").endswith(b"soft reboot\r\n")
        for _ in range(20):  # Ctrl-C must not cut the start short
            terminal.write(b"\x03")
            time.sleep(0.05)
    board.wait_for_service(boot=2)

    log = board.finish()
    stopped = log[log.faults == "firmware-stopped"].iloc[1:]
    assert len(stopped)
    assert not stopped[["charge_switch", "discharge_switch"]].any(axis=None)


def test_without_boot_py_a_soft_reset_keeps_the_pins_until_the_watchdog_bites_a_busy_prompt(board):
    board.mpremote("resume", "rm", ":boot.py")
    code = f"{PINS}; print(machine.RTC().memory()[:8])\nwhile True: pass"
    with subprocess.Popen(board.mpremote_command("exec", code), stdout=subprocess.PIPE) as mpremote:
        try:
            assert mpremote.stdout.readline().split() == [b"1", b"1", b"5"]
            assert b"cellwise" in mpremote.stdout.readline()
            assert b"MicroPython" in mpremote.stdout.readline()
        finally:
            mpremote.kill()
    assert board.console("events", data=True)[-1]["name"] == "watchdog-reset"


@pytest.mark.slow
def test_what_is_on_the_flash_is_what_runs_after_a_reset(tmp_path):
    (tmp_path / "main.py").write_text("import machine\nword = machine.reset_cause()\n")
    with SerialBoard(tmp_path) as board:
        board.mpremote("cp", tmp_path / "main.py", ":", "+", "reset")
        board.wait_for(lambda _: "2" in board.mpremote("resume", "eval", "globals().get('word')"))
        assert board.status()["is_running"] is False
        with Link(board.port) as link, pytest.raises(LinkError, match="restarted"):
            link.run("machine.reset()", PATIENCE_S)


@pytest.mark.slow
def test_the_run_ends_by_itself_after_its_hours(tmp_path):
    with SerialBoard(tmp_path, "--hours", "0.0005") as board:
        started_s = time.monotonic()
        assert board.process.wait(PATIENCE_S) == 0
        assert time.monotonic() - started_s > 1.5  # real time, and no faster
        assert board.finish().index[-1] == pytest.approx(1.8, abs=0.11)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["task-hang", "busy-loop", "power-cut", "soft-reset"])
def test_faults_that_reach_the_processor_can_be_injected(tmp_path, kind):
    with SerialBoard(tmp_path, "--scenario", "rest", "--inject", f"{kind}@6", "--hours", "0.0035") as board:
        assert board.process.wait(PATIENCE_S) == 0
        log = board.finish()
    assert log.discharge_switch.loc[:5.9].iloc[-1] == 1
    assert not log.discharge_switch.loc[6:12].all()

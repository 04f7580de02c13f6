"""The real mpremote, and a terminal, against one board that must keep supervising throughout."""

import signal
import subprocess
import time

import pytest
import serial

from host_tests.serial_board import PATIENCE_S, SerialBoard

SELFTEST = pytest.param("selftest", marks=pytest.mark.slow)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with SerialBoard(tmp_path_factory.mktemp("sim"), "--scenario", "discharge") as board:
        board.wait_for_service()
        yield board


@pytest.fixture
def board(running):
    yield running
    status = running.status()
    assert (status["boot"], status["faults"], status["discharge_switch"]) == (1, [], True)


@pytest.fixture
def type_in(board):
    with serial.Serial(board.port, timeout=PATIENCE_S) as terminal:

        def exchange(keys, ending=b">>> "):
            terminal.write(keys)
            return terminal.read_until(ending).decode()

        exchange(b"\r\x03'ready'.upper()\r", b"'READY'\r\n>>> ")
        yield exchange


def test_resume_exec_shows_the_status(board):
    lines = dict(
        line.split("  ", 1) for line in board.mpremote("resume", "exec", "bms.status()").splitlines()
    )
    assert "switch closed" in lines["Discharge"]
    assert lines["Faults"].strip() == "none"
    assert float(lines["SOC"].split()[0]) == pytest.approx(100 * board.status()["soc"], abs=15)


@pytest.mark.parametrize(
    "call", ["help", "cells", "faults", "limits", "events", "noise", "timing", "why", "get", SELFTEST]
)
def test_each_command_runs_on_micropython_and_leaves_no_module_behind(type_in, call):
    printed = type_in(f"bms.{call}()\r".encode(), b"\n>>> ")
    assert "Traceback" not in printed
    assert len(printed.splitlines()) > 2
    left = type_in(b"import sys; sorted(m for m in sys.modules if 'console.' in m)\r")
    assert "['firmware.console.mailbox', 'firmware.console.prompt']" in left


def test_files_are_copied_both_ways_while_the_tasks_run(board, tmp_path):
    content = bytes(range(256)) * 20
    (tmp_path / "up.bin").write_bytes(content)
    listing = board.mpremote(
        "resume", "cp", tmp_path / "up.bin", ":x.bin", "+", "cp", ":/x.bin", tmp_path / "down.bin", "+", "ls"
    )
    assert (tmp_path / "down.bin").read_bytes() == content
    assert {"5120", "x.bin", "board.json", "firmware/"} <= set(listing.split())


@pytest.mark.parametrize("body", ["pass", "x = [1.5] * 99", "time.sleep(100)", "bms.status(data=True)"])
def test_ctrl_c_ends_a_loop_and_not_the_tasks(type_in, body):
    type_in(b"import time\r")
    type_in(f"\x05print('go'.upper())\rwhile True: {body}\x04".encode(), b"GO\r\n")
    time.sleep(0.2)
    assert "KeyboardInterrupt" in type_in(b"\x03")
    assert "\n[2, 2]\r\n" in type_in(b"[1 + 1] * 2\r")


def test_the_friendly_prompt_edits_lines_and_takes_blocks(type_in):
    assert "\n42\r\n" in type_in(b"6 * 8\x7f7\r")
    assert "\n42\r\n" in type_in(b"\x1b[A\r")
    assert "\n0\r\n1\r\n" in type_in(b"for n in range(\r2):\rprint(n)\r\r")
    assert 'File "<stdin>", line 1, in <module>\r\nZeroDivisionError' in type_in(b"1 / 0\r")


def test_a_job_that_raises_does_not_stop_the_tasks(type_in):
    assert "ZeroDivisionError" in type_in(b"bms.ask(lambda app: 1 / 0)\r")


def test_a_fault_trips_on_time_while_mpremote_keeps_the_prompt_busy(tmp_path):
    with SerialBoard(tmp_path, "--scenario", "rest", "--inject", "over-voltage:3@6") as board:
        code = "print(bms.app.log.uptime_s)\nwhile bms.app.log.uptime_s < 9: pass"
        printed = subprocess.run(
            board.mpremote_command("resume", "exec", code),
            capture_output=True,
            timeout=PATIENCE_S,
            check=True,
        )
        log = board.finish(signal.SIGINT)
    assert int(printed.stdout) < 6
    assert log.charge_switch.loc[:6].iloc[-1] == 1
    assert 6 < log.charge_switch.loc[6:].idxmin() < 8
    assert log.discharge_switch.loc[6:].all()
    assert log.faults.iloc[-1] == "over-voltage:3"
    assert "<html" in (tmp_path / "report.html").read_text(encoding="utf-8")

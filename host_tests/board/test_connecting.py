"""Finding the port and judging what is behind it, with mocks and pseudo-terminals of the tests' own."""

import os
from types import SimpleNamespace

import pytest

from host_tools.board import compiler, link, ports
from host_tools.board.sources import firmware_files
from host_tools.errors import CellwiseError
from host_tools.linker import CORE, TRANSIENT
from host_tools.profiles import load_board

BOARD, _ = load_board("lfp-8s")


def plug_in(monkeypatch, **vendors):
    found = [SimpleNamespace(device=device, vid=vid) for device, vid in vendors.items()]
    monkeypatch.setattr(ports.list_ports, "comports", lambda: found)


def answering(identity):
    return SimpleNamespace(port="PORT", run=lambda code: identity + "\n")


def test_the_only_usb_port_is_chosen(monkeypatch):
    plug_in(monkeypatch, built_in=None, usb=0x10C4)
    assert ports.choose_port(None) == "usb"
    assert ports.choose_port("other") == "other"


@pytest.mark.parametrize(
    ("vendors", "message"), [({"a": None}, "data cable"), ({"a": 1, "b": 2}, "one of a, b")]
)
def test_no_port_or_several_are_not_guessed_at(monkeypatch, vendors, message):
    plug_in(monkeypatch, **vendors)
    with pytest.raises(CellwiseError, match=message):
        ports.choose_port(None)


def test_a_missing_port_and_a_plain_file_are_named(tmp_path):
    with pytest.raises(CellwiseError, match="no such port"):
        link.Link(str(tmp_path / "absent"))
    (tmp_path / "file").touch()
    with pytest.raises(CellwiseError, match="not a serial port"):
        link.Link(str(tmp_path / "file"))


def test_a_silent_board_gets_the_esptool_command_and_no_soft_reset(monkeypatch, capsys):
    monkeypatch.setattr(link, "_GREETING_S", 0.1)
    board, device = os.openpty()
    port = os.ttyname(device)
    with pytest.raises(CellwiseError, match=f"esptool --port {port} --baud 460800 write_flash 0x1000"):
        link.Link(port)
    assert b"\x04" not in os.read(board, 1000)
    assert capsys.readouterr().out == ""
    os.close(board)
    os.close(device)


@pytest.mark.parametrize(
    ("identity", "message"),
    [
        ("micropython esp32 10246 1 19 1", "micropython 1.19.1.*1.23 or later.*esptool"),
        ("micropython esp32 0 1 9 4", "1.9.4.*esptool"),
        ("micropython rp2 4870 1 26 0", "rp2, not an ESP32"),
    ],
)
def test_an_unfit_interpreter_is_explained(identity, message):
    with pytest.raises(CellwiseError, match=message):
        compiler.identify(answering(identity))


def test_the_firmware_is_compiled_for_what_the_board_reports():
    target = compiler.identify(answering("micropython esp32 11014 1 26 0"))
    assert (target.mpy, target.architecture) == ("6.3", "xtensawin")
    files = compiler.compile_firmware(target, BOARD)
    assert len(files) == len(firmware_files()) + len([CORE, *TRANSIENT])
    assert files["main.py"] == firmware_files()["main.py"].read_bytes()
    assert files["firmware/drivers/pec15_viper.mpy"][:3] == bytes([ord("M"), 6, 10 << 2 | 3])


def test_a_board_without_native_code_gets_only_the_plain_modules():
    files = compiler.compile_firmware(compiler.describe((1, 26, 0), 0x306), BOARD)
    assert "firmware/drivers/pec15_table.mpy" in files
    assert "firmware/drivers/pec15_viper.mpy" not in files


def test_a_format_newer_than_the_compiler_names_the_upgrade():
    with pytest.raises(CellwiseError, match=r"7\.0.*upgrade mpy-cross"):
        compiler.compile_firmware(compiler.describe((2, 0, 0), 7), BOARD)

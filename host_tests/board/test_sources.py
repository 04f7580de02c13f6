"""package.json and manifest.py hold every file of the firmware."""

import json

import pytest

from host_tests.serial_board import SerialBoard
from host_tools.board.sources import ROOT_FILES, firmware_files, package_json
from host_tools.profiles import SOURCE_ROOT

SOURCES = {path.relative_to(SOURCE_ROOT).as_posix() for path in (SOURCE_ROOT / "firmware").rglob("*.py")}


def test_package_json_lists_every_file():
    text = (SOURCE_ROOT / "package.json").read_text()
    assert text == package_json(), "run `make package`"
    urls = dict(json.loads(text)["urls"])
    assert set(urls.values()) == SOURCES
    assert urls["main.py"] == "firmware/main.py"


def test_the_manifest_freezes_every_file_where_it_is_looked_for():
    frozen, included = {}, []

    def package(name):
        frozen.update({source: source for source in SOURCES if source.startswith(name + "/")})

    def module(name, base_path):
        frozen[name] = f"{base_path}/{name}"

    exec(
        (SOURCE_ROOT / "manifest.py").read_text(),
        {"include": included.append, "package": package, "module": module},
    )
    assert included == ["$(PORT_DIR)/boards/manifest.py"]  # which brings asyncio, and mounts the flash
    assert {path: SOURCE_ROOT / frozen[path] for path in firmware_files()} == firmware_files()
    assert set(ROOT_FILES) <= set(frozen)


@pytest.mark.slow
def test_mip_installs_a_firmware_that_runs(tmp_path):
    with SerialBoard(tmp_path) as board:
        board.mpremote("rm", "-r", ":firmware", ":main.py", ":boot.py")
        board.mpremote(
            "resume", "mip", "install", "--target", "/", SOURCE_ROOT / "package.json", "+", "reset"
        )
        assert board.wait_for(lambda now: now["discharge_switch"])["faults"] == []

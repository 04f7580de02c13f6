"""The tools work when installed outside the checkout. Dependencies come from this environment."""

import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from host_tests.serial_board import SerialBoard
from host_tools.profiles import SOURCE_ROOT

pytestmark = pytest.mark.slow


def run(*command, cwd=None):
    return subprocess.run(
        list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True, cwd=cwd
    ).stdout


def wheel(folder):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, SOURCE_ROOT)
    return next(folder.glob("cellwise-*.whl"))


def git_url(_):
    if not (SOURCE_ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return f"git+{SOURCE_ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_sim_replay_and_flash_work_from(source, tmp_path, monkeypatch):
    monkeypatch.setenv("CELLWISE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    monkeypatch.delenv("PYTHONPATH", raising=False)
    venv.create(tmp_path / "env")
    python, cellwise = tmp_path / "env/bin/python", tmp_path / "env/bin/cellwise"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", source(tmp_path))
    # A plain path: the .pth files there, which point at the checkout, are not read.
    (next((tmp_path / "env").rglob("site-packages")) / "dependencies.pth").write_text(
        site.getsitepackages()[0]
    )
    assert run(python, "-c", "import firmware; print(firmware.__file__)", cwd=tmp_path).startswith(
        str(tmp_path)
    )

    assert "charge closed" in run(cellwise, "sim", "--hours", "0.02", "--out", "sim", cwd=tmp_path)
    replay = ("replay", "sim/log.csv", "--cell", "a123-26650", "--capacity-ah", "6", "--out", "result.csv")
    run(cellwise, *replay, "--runtime", "micropython", cwd=tmp_path)
    assert (tmp_path / "result.csv").read_text().startswith("time_s,soc,")
    with SerialBoard(tmp_path, cellwise=[cellwise]) as board:
        assert board.cellwise("flash", "--board", "lfp-8s").count("switch closed") == 2

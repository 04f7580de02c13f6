import pytest

from firmware.estimators.cell_model import CellModel
from host_tests.fit.cells import CAPACITY_AH
from host_tools.cli import main
from host_tools.profiles import load_cell


@pytest.fixture
def fit(tmp_path, capsys):
    """Returns the profile's model, or None if the command failed, and all that it printed."""

    def run(logs, chemistry="nmc", capacity_ah=CAPACITY_AH, *flags):
        paths = [tmp_path / f"log{index}.csv" for index in range(len(logs))]
        for log, path in zip(logs, paths, strict=True):
            log.to_csv(path, index=False)
        out = tmp_path / "cell.json"
        flags = ["--chemistry", chemistry, "--capacity-ah", str(capacity_ah), "--out", str(out), *flags]
        status = main(["fit", *map(str, paths), *flags])
        assert out.exists() == (tmp_path / "cell.html").exists() == (status == 0)
        return None if status else CellModel(load_cell(str(out))), "".join(capsys.readouterr())

    return run

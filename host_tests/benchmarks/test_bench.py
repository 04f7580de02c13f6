"""That the benchmarks run and measure the right things. No test here judges a time or a size."""

import json

import numpy as np
import pytest

from firmware.estimators.cell_model import CellModel
from firmware.estimators.interface import Sample
from host_tools.bench.run import bench_cell
from host_tools.bench.textbook import Textbook
from host_tools.bench.whole import measure_firmware
from host_tools.cli import main


@pytest.mark.parametrize("runtime", ["micropython", "ulab"])
@pytest.mark.parametrize("board", ["lfp-16s", "nmc-72s"])
def test_measuring_and_checking_limits_runs_with_the_heap_locked(runtime, board):
    assert measure_firmware(runtime, board, lock_heap=True)["cycle_bytes"] == 0


def test_the_baseline_is_a_working_filter():
    model, sample = CellModel(bench_cell()), Sample(2)
    textbook = Textbook(np, model, 2)
    sample.dt_s, sample.cell_v = 1.0, [model.ocv_v(0.2), model.ocv_v(0.3)]
    for _ in range(3000):
        textbook.step(sample)
    assert [x[0, 0] for x in textbook.x] == pytest.approx([0.2, 0.3], abs=0.03)


@pytest.mark.slow
def test_the_json_has_the_headline_figures_by_cell_count(capsys):
    assert main(["bench", "--json", "--runtime", "ulab", "--estimator", "aekf"]) == 0
    results = json.loads(capsys.readouterr().out)
    assert list(results["speedup_over_textbook"]) == list(results["heap_bytes"]) == ["8", "16", "72"]
    assert {row["name"] for row in results["runtimes"]["ulab"]["filters"]} == {
        "textbook",
        "aekf",
        "aekf/floats",
    }

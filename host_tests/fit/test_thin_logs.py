"""What the logs cannot identify stays near usual values, widens the error bar, and is named."""

import numpy as np
import pandas as pd
import pytest

from host_tests.estimators.rig import LFP, NMC
from host_tests.fit.cells import pulses, record, slow_cycle
from host_tests.shared_data import shared
from host_tools.cli import main

ONE_DISCHARGE = [(0, 300, 60), (-1, 3200, 10)]


def replay_errors(tmp_path, log):
    """The SOC's error and its sigma, with the profile that `fit` wrote last."""
    source, out = tmp_path / "other.csv", tmp_path / "result.csv"
    log.to_csv(source, index=False)
    assert main(["replay", str(source), "--cell", str(tmp_path / "cell.json"), "--out", str(out)]) == 0
    result = pd.read_csv(out)
    return np.abs(result.soc - np.interp(result.time_s, log.time_s, log.soc_ref)), result.soc_sigma


def test_one_steady_discharge_gives_an_honest_error_bar(fit, tmp_path):
    _, printed = fit([record(NMC, 1.0, ONE_DISCHARGE, celsius=15.0).iloc[6:]])
    error, sigma = replay_errors(tmp_path, pulses(NMC, celsius=15.0))
    assert np.mean(error < 3 * sigma) > 0.95
    assert "Not identified: resistance" in printed


def test_one_recorded_charge_keeps_its_resistance_out_of_the_ocv(fit, tmp_path):
    charge, drive = (
        pd.read_csv(shared(f"data/cells/a123_26650_a002/{name}_25C.csv.gz")) for name in ("cccv1c", "udds")
    )
    model, _ = fit([charge.drop(columns="soc_ref")], "lfp", 2.5)
    assert 0.007 < model.ohms(0.5, 25)[0] < 0.016
    assert model.ocv_v(0.5) == pytest.approx(3.298, abs=0.01)
    error, sigma = replay_errors(tmp_path, drive)
    assert np.mean(error < 3 * sigma) > 0.95
    assert error.mean() < 0.15


def test_slow_tests_leave_the_drop_under_load_in_doubt(fit):
    model, _ = fit([slow_cycle(LFP)], "lfp")
    assert min(model.profile["error"]["load_share"]) >= 0.2


def test_the_error_is_wide_only_where_no_log_goes(fit):
    model, printed = fit([pulses(NMC).query("soc_ref > 0.55")])
    assert model.error(0.8)[0] < 0.005
    assert model.error(0.2)[0] > 0.02
    assert "Not identified: resistance" not in printed


def test_a_load_in_both_directions_brackets_the_ocv(fit):
    model, printed = fit([record(NMC, 1.0, [*ONE_DISCHARGE, (0, 600, 60), (0.5, 6400, 20)])])
    assert model.error(0.5)[0] < 0.005
    assert "Not identified: resistance" not in printed

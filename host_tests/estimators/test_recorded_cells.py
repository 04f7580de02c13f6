"""The default estimator on laboratory logs that the shipped profiles were not fitted on."""

import numpy as np
import pandas as pd
import pytest

from host_tests.estimators.rig import LFP, NMC
from host_tests.shared_data import shared
from host_tools.cli import main


def replay(log, tmp_path, *flags):
    assert main(["replay", str(log), "--out", str(tmp_path / "result.csv"), *flags]) == 0
    return pd.read_csv(tmp_path / "result.csv")


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("panasonic_18650pf/us06_25C", NMC),
        pytest.param("a123_26650_a002/dyn05_35C", LFP, marks=pytest.mark.slow),
    ],
)
def test_from_a_saved_soc_30_points_wrong_on_the_unix_port(name, cell, tmp_path):
    path = shared(f"data/cells/{name}.csv.gz")
    result = replay(path, tmp_path, "--cell", cell, "--initial-soc", "0.7", "--runtime", "micropython")
    log = pd.read_csv(path)
    soc, voltage_v = (np.interp(result.time_s, log.time_s, log[key]) for key in ("soc_ref", "voltage_v"))
    error = np.abs(result.soc - soc)
    assert error.mean() < 0.03
    assert np.mean(error < 3 * result.soc_sigma) > 0.95
    assert np.abs(result.voltage_model_v / voltage_v - 1).mean() <= 0.0044


@pytest.mark.parametrize("name", ["discharge_0p3c_22C", "discharge_1c_22C"])
def test_the_weak_groups_of_the_leaf_pack_come_out_lowest(name, tmp_path):
    path = shared(f"data/packs/nissan_leaf_6s/{name}.csv.gz")
    last = replay(path, tmp_path, "--cell", NMC, "--capacity-ah", "60").iloc[-1]
    assert sorted(range(1, 7), key=lambda group: last[f"cell{group}_soc"])[:2] == [1, 4]

"""An overstated --capacity-ah is corrected where the logs can, and questioned where they cannot."""

import numpy as np
import pytest

from host_tests.estimators.rig import NMC
from host_tests.fit.cells import record
from host_tools.fit.capacity import find_capacity
from host_tools.fit.chemistry import CHEMISTRY
from host_tools.fit.records import make_record


def cycles(c_rate=1.0, seconds=3360, celsius=25.0):
    """From full to under 3 V, where 9.33 of the 10 Ah are out."""
    cycle = [(0, 600, 60), (-c_rate, seconds / c_rate, 10 / c_rate), (0, 600, 60), (0.5, seconds * 2, 20)]
    return record(NMC, 1.0, cycle * 2, celsius=celsius).drop(columns="soc_ref")


def capacity(log, stated_ah):
    return find_capacity([make_record("log", log)], CHEMISTRY["nmc"], stated_ah)


def test_a_warm_discharge_to_the_cut_off_corrects_the_label(fit):
    model, printed = fit([cycles()], "nmc", 20)
    assert model.capacity_ah == pytest.approx(9.73, abs=0.05)
    assert model.profile["capacity_sigma"] >= 0.03
    assert "replaces the 20 Ah given" in printed
    assert "cut-off after 9.333 Ah" in printed


def test_a_wild_label_does_not_add_up_the_drift_of_the_cycles():
    log = cycles()
    log["current_a"] = np.where(log.current_a > 0, 0.9, 1) * log.current_a
    assert capacity(log, 100).ah == pytest.approx(9.73, abs=0.05)


def test_a_label_that_the_discharge_bears_out_is_kept():
    found = capacity(cycles(), 9.5)
    assert (found.ah, found.note) == (9.5, "")


@pytest.mark.parametrize(
    "log",
    [lambda: cycles(3.0, 3300), lambda: cycles(celsius=0.0), lambda: cycles().iloc[11:347]],
    ids=["hard", "cold", "not from full"],
)
def test_a_discharge_that_cannot_measure_the_capacity_questions_it(log):
    found = capacity(log(), 20)
    assert found.ah == 20
    assert "no log moves more than 9." in found.note


def test_a_glitch_is_not_the_cut_off():
    log = cycles(seconds=1800)
    log.loc[100, "voltage_v"] = 1.0
    assert capacity(log, 10).ah == 10


def test_a_refusal_for_too_much_charge_names_the_gap_that_holds_it(fit):
    log = record(NMC, 1.0, [(0, 600, 10), (-1, 3000, 10)]).drop(columns="soc_ref")
    log.loc[200:, "time_s"] += 36000
    model, printed = fit([log])
    assert model is None
    assert "before line 202" in printed

"""How a BMS's state of charge fails its owner, and what must happen instead."""

import json

import numpy as np
import pytest

from host_tests.estimators.rig import DAY_S, HOUR_S, LFP, NMC, Rig

THREE_POINTS_A_DAY_A = 0.125  # on the rig's 100 Ah


@pytest.mark.parametrize("offset_a", [THREE_POINTS_A_DAY_A, -THREE_POINTS_A_DAY_A])
def test_a_month_of_lfp_between_30_and_80_percent_does_not_drift(offset_a):
    rig = Rig(LFP, [0.8], offset_a=offset_a).start([0.8])
    for _ in range(30):
        rig.run_to(0.3, 0.1, 240)
        rig.run(0, 5 * HOUR_S, 600)
        rig.run_to(0.8, 0.15, 240)
        rig.run(0, 10.6 * HOUR_S, 600)
    error, sigma = rig.track()
    assert error.max() < 0.05
    assert (error < 3 * sigma).all()


@pytest.mark.parametrize("offset_a", [THREE_POINTS_A_DAY_A, -THREE_POINTS_A_DAY_A])
@pytest.mark.parametrize(("name", "soc", "worst"), [(LFP, 0.3, 0.02), (LFP, 0.55, 0.06), (NMC, 0.55, 0.02)])
def test_a_week_at_rest_holds_the_soc_and_teaches_the_offset(name, soc, worst, offset_a):
    rig = Rig(name, [soc], offset_a=offset_a, side=-1.0).start([soc])
    rig.run(0, 7 * DAY_S, 300)
    error, sigma = rig.track()
    assert error.max() < worst
    assert error[-1] < 0.025  # counting would be 21 points out
    assert (error < 3 * sigma).all()
    assert rig.estimator.current_offset_a() == pytest.approx(offset_a, rel=0.2)


@pytest.mark.parametrize(("name", "limit_v"), [(LFP, 3.6), (NMC, 4.2)])
def test_a_cell_that_reaches_its_limit_early_in_a_hard_charge_is_not_full(name, limit_v):
    rig = Rig(name, [0.3] * 4, resistances=[2.5, 1, 1, 1]).start([0.3] * 4)
    while rig.sample.cell_v[0] < limit_v:
        rig.step(2.0 if name == LFP else 1.0, 1.0)
    rig.run(0, 900, 1.0)
    true, estimate, _, shown = np.array(rig.history).T
    assert true.max() < 0.8
    assert max(estimate.max(), shown.max()) < true.max() + 0.08
    assert np.abs(np.diff(shown)).max() < 0.002


@pytest.mark.parametrize(("name", "true_ah"), [(LFP, 95.0), (NMC, 88.0)])
def test_the_error_bar_allows_for_a_weak_cell_on_its_first_discharge(name, true_ah):
    rig = Rig(name, [0.99] * 2, true_ah=[true_ah, 100.0], side=1.0).start([0.99] * 2)
    rig.run_to(0.03, 0.3, 15)
    error, sigma = rig.track()
    assert (error < 3 * sigma).mean() > 0.95


@pytest.mark.parametrize("name", [LFP, NMC])
def test_a_months_pause_in_a_log_counts_none_of_the_learnt_offset(name):
    rig = Rig(name, [0.95], offset_a=0.4, side=-1.0).start([0.95])
    rig.run_to(0.3, 0.05)
    rig.run(0, DAY_S, 300)
    assert rig.estimator.current_offset_a() > 0.1
    rig.offset_a, before = 0.0, rig.errors()[0]
    rig.step(0, 30 * DAY_S)
    assert rig.errors()[0] == pytest.approx(before, abs=0.02)


@pytest.mark.parametrize("name", [LFP, NMC])
def test_full_is_recognised_while_the_current_wanders_about_zero(name):
    rig = Rig(name, [0.7], side=1.0).start([0.7])
    rig.run(0, 600)
    rig.cells[0].soc = 0.996  # charged while the estimator was not looking
    for second in range(1800):
        rig.step(0.02 * (-1) ** (second // 7), 1.0)
    assert rig.pack.soc > 0.98
    assert rig.pack.soc_shown > 0.98
    assert np.abs(np.diff(np.array(rig.history)[10:, 3])).max() < 0.001


@pytest.mark.parametrize("name", [LFP, NMC])
@pytest.mark.parametrize("true_ah", [80.0, 125.0])
def test_a_capacity_set_20_percent_wrong_is_learnt(name, true_ah):
    rig = Rig(name, [1.0], true_ah=[true_ah], side=1.0).start([1.0])
    for _ in range(4):
        for end, onward in ((0.04, 1), (0.997, -1)):
            rig.run_to(end, 0.25, 30)
            rig.run(0, 1800)
            before = rig.pack.soc_shown
            rig.run(0.25 * onward, 300, 30)
            assert onward * (rig.pack.soc_shown - before) > 0.002
    estimate, shown = np.array(rig.history).T[[1, 3]]
    assert min(estimate.min(), shown.min()) >= 0
    assert max(estimate.max(), shown.max()) <= 1
    assert rig.estimator.capacity_ah()[0] == pytest.approx(true_ah, rel=0.04)


def test_after_a_power_cut_under_load_on_the_plateau_the_soc_resumes():
    rig = Rig(LFP, [0.7, 0.68], side=-1.0).start([0.7, 0.68])
    rig.run_to(0.55, 0.5, 5)
    state = json.loads(json.dumps(rig.estimator.state()))
    rig.unseen(-0.5, 60)
    rig.start(state=state).run(-0.5, 600, 1.0)
    assert np.abs(rig.errors()).max() < 0.025
    assert max(rig.estimator.soc_sigma()) < 0.04


@pytest.mark.parametrize(("name", "true", "c_rate"), [(LFP, 0.998, 0), (LFP, 0.06, 0), (NMC, 0.85, -0.5)])
def test_a_saved_soc_that_the_voltage_contradicts_is_overruled_for_that_cell_alone(name, true, c_rate):
    rig = Rig(name, [0.5, 0.5]).start([0.5, 0.5])
    state, rig.cells[0].soc = rig.estimator.state(), true
    rig.unseen(c_rate, 10)
    rig.start(state=state)
    assert np.abs(rig.errors()).max() < 0.06
    assert rig.estimator.soc()[1] == pytest.approx(0.5, abs=0.005)


def test_a_wrong_soc_that_the_plateau_hides_is_mended_at_the_ends():
    rig = Rig(LFP, [0.45]).start([0.7])
    for _ in range(3):
        for end in (0.3, 0.997):
            rig.run_to(end, 0.2)
            rig.run(0, 1800)
    assert abs(rig.errors()[0]) < 0.01
    assert rig.estimator.capacity_ah()[0] == pytest.approx(100, rel=0.04)

"""What `dkf`, `mesc` and `particle` must all do, on cells that are not their model."""

import itertools
import json
import math
import subprocess
import sys

import numpy as np
import pytest

from firmware.estimators import ESTIMATORS
from firmware.estimators.interface import Sensors
from host_tests.estimators.jobs import LANES
from host_tests.estimators.rig import DAY_S, HOUR_S, LFP, NMC, Rig

OTHERS = ("dkf", "mesc", "particle")
each_estimator = pytest.mark.parametrize("estimator", OTHERS)


@each_estimator
def test_only_the_chosen_one_is_loaded(estimator):
    code = (
        "import sys; from firmware.estimators import *; from host_tools.profiles import load_cell;"
        f"create_estimator({estimator!r}, load_cell({LFP!r}), 1, typical_sensors(2)); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert [name for name in ESTIMATORS if f"firmware.estimators.{name}" in loaded.split()] == [estimator]


@pytest.mark.parametrize(("saver", "resumer"), list(itertools.product(ESTIMATORS, ESTIMATORS))[1:])
def test_each_resumes_what_any_has_saved(saver, resumer):
    known = {"soc": [0.6, 0.55], "soc_sigma": 0.03, "capacity_ah": [95, 80], "capacity_sigma": 0.02}
    rig = Rig(LFP, [0.6, 0.55], estimator=saver, true_ah=[95, 80]).start(state=known)
    rig.run(-0.2, 900, 15)
    old = rig.estimator
    other = Rig(LFP, [0.5, 0.5], estimator=resumer)
    other.cells, other.current_a = rig.cells, rig.current_a
    new = other.start(state=json.loads(json.dumps(old.state()))).estimator
    assert new.soc() == pytest.approx(old.soc(), abs=0.005)
    assert max(new.soc_sigma()) == pytest.approx(max(old.soc_sigma()), rel=0.15)
    assert new.capacity_ah() == pytest.approx(old.capacity_ah(), rel=0.002)


@each_estimator
@pytest.mark.parametrize(("name", "true", "c_rate"), [(LFP, 0.998, 0), (LFP, 0.06, 0), (NMC, 0.85, -0.5)])
def test_the_voltage_overrules_one_cells_saved_soc(estimator, name, true, c_rate):
    rig = Rig(name, [true, 0.5], estimator=estimator)
    rig.unseen(c_rate, 10)
    errors = rig.start(state={"soc": [0.5, 0.5]}).errors()
    assert abs(errors[0]) < min(0.08, 3 * rig.estimator.soc_sigma()[0])
    assert abs(errors[1]) < 0.005


@each_estimator
@pytest.mark.parametrize("name", [LFP, NMC])
def test_a_full_cell_is_found_after_an_unseen_charge(estimator, name):
    rig = Rig(name, [0.7], estimator=estimator, side=1.0).start([0.7])
    rig.run(0, 600)
    rig.cells[0].soc = 0.996
    rig.run(0, 1800, 5)
    assert rig.estimator.soc()[0] > 0.975
    assert rig.estimator.soc_sigma()[0] < 0.03


@each_estimator
def test_bleeding_is_counted_for_the_cell_that_bleeds(estimator):
    rig = Rig(LFP, [0.55] * 2, estimator=estimator, sensors=Sensors(0.001, 0.01, 0.01)).start([0.55] * 2)
    rig.sample.bleed_a[0] = 1.5
    rig.run(0, 2 * HOUR_S)
    assert np.diff(rig.estimator.soc())[0] == pytest.approx(0.03, abs=0.003)


@each_estimator
def test_lost_voltages_leave_counting_and_growing_doubt(estimator):
    rig = Rig(NMC, [0.9], estimator=estimator).start([0.9])
    filters, sample = rig.estimator, rig.sample
    sigma = filters.soc_sigma()[0]
    sample.dt_s, sample.mean_current_a, sample.current_a = 2.0, -60.0, -60.0
    sample.voltages_valid, sample.cell_v, sample.temperature_c = False, [math.nan], [math.nan]
    for _ in range(HOUR_S // 2):
        filters.step(sample)
    assert filters.soc()[0] == pytest.approx(0.3, abs=0.01)
    assert filters.soc_sigma()[0] > 2 * sigma


@each_estimator
@pytest.mark.parametrize("dt_s", [0.1, 7.0, 1800.0])
def test_steps_from_a_tenth_of_a_second_to_weeks(estimator, dt_s):
    rig = Rig(NMC, [0.9], estimator=estimator).start([0.9])
    rig.run(-0.5, 1800, dt_s)
    assert abs(rig.errors()[0]) < 0.03  # the rig's cells have none of the profile's diffusion
    rig.step(0, 20 * DAY_S)
    rig.run(0, 120, 15)
    assert abs(rig.errors()[0]) < 0.02


@each_estimator
@pytest.mark.parametrize("offset_a", [0.125, -0.125])
@pytest.mark.parametrize(("name", "worst"), [(LFP, 0.15), (NMC, 0.03)])
def test_a_week_at_rest_with_an_offset_stays_honest(estimator, name, worst, offset_a):
    rig = Rig(name, [0.55], estimator=estimator, offset_a=offset_a, side=-1.0).start([0.55])
    rig.run(0, 7 * DAY_S, 600)
    error, sigma = rig.track()
    assert error.max() < worst  # counting would be 21 points out
    assert (error < 3 * sigma).all()


@each_estimator
def test_ten_days_of_lfp_between_30_and_80_percent_stay_honest(estimator):
    rig = Rig(LFP, [0.8], estimator=estimator, offset_a=0.25).start([0.8])
    for _, end in itertools.product(range(10), (0.3, 0.8)):
        rig.run_to(end, 0.12, 240)
        rig.run(0, 8 * HOUR_S, 900)
    error, sigma = rig.track()
    assert error.max() < 0.08
    assert (error < 3 * sigma).all()


@pytest.mark.parametrize("estimator", ["dkf", "particle"])
@pytest.mark.parametrize("name", [LFP, NMC])
def test_each_cells_capacity_is_learnt(estimator, name):
    rig = Rig(name, [1.0] * 2, estimator=estimator, true_ah=[80, 125], side=1.0).start([1.0] * 2)
    for _, end in itertools.product(range(5), (0.04, 0.997)):
        rig.run_to(end, 0.25)
        rig.run(0, 1800)
    assert rig.estimator.capacity_ah()[0] == pytest.approx(80, rel=0.05)
    assert rig.estimator.capacity_ah()[1] > 105  # on LFP it never leaves the plateau downwards


@each_estimator
def test_a_cell_with_twice_the_resistance_stands_out(estimator):
    rig = Rig(NMC, [0.9] * 2, estimator=estimator, resistances=[1, 2]).start([0.9] * 2)
    for pulse in range(150):
        rig.run(-0.8 * (pulse % 2), 18, 2)
    sound_ohm, worn_ohm = rig.estimator.r0_ohm()
    assert worn_ohm / sound_ohm == pytest.approx(2, rel=0.2)


@each_estimator
def test_a_string_of_72_cells_is_followed_and_its_state_is_small(estimator):
    rig = Rig(NMC, np.linspace(0.5, 0.9, 72).tolist(), estimator=estimator, lanes=LANES["numpy"]).start()
    rig.run(-0.5, 600, 15)
    assert np.abs(rig.errors()).max() < 0.045
    assert (np.abs(rig.errors()) < 3 * np.array(rig.estimator.soc_sigma())).all()
    assert len(json.dumps(rig.estimator.state())) < 3000
    assert all(len(values) == 72 and min(values) >= 0 for values in rig.estimator.noise().values())


@each_estimator
@pytest.mark.parametrize("lanes", ["floats", "float32"])
def test_nonsense_in_gives_finite_numbers_out(estimator, lanes):
    chance, rig = np.random.default_rng(1), Rig(LFP, [0.5] * 2, estimator=estimator, lanes=LANES[lanes])
    filters, sample = rig.start().estimator, rig.sample
    for dt_s in chance.choice([0, 0.1, 1, 1, 20, 20, 3000, 3e5], 500).tolist():
        sample.dt_s, sample.voltages_valid = dt_s, chance.random() < 0.9
        sample.mean_current_a, sample.current_a = chance.normal(0, chance.choice([0, 1, 300]), 2).tolist()
        sample.cell_v, sample.temperature_c = chance.uniform([[0.5], [-60]], [[5.5], [150]], (2, 2)).tolist()
        filters.step(sample)
        assert all(0 <= value <= 1 for value in filters.soc() + filters.soc_sigma())
        assert np.isfinite([filters.capacity_ah(), filters.r0_ohm(), filters.voltage_model_v()]).all()
    rig.start(state=json.loads(json.dumps(filters.state())))


def test_dkf_learns_no_capacity_from_an_offset_at_rest():
    rig = Rig(NMC, [0.6], estimator="dkf", offset_a=1.0, sensors=Sensors(0.001, 2.0, 0.03)).start([0.6])
    rig.run(0, 3 * DAY_S, 60)
    assert rig.estimator.capacity_ah()[0] == pytest.approx(100, abs=1)

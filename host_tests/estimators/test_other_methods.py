"""What is particular to `dkf`, to `mesc` and its fit, and to `particle`."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import cauchy, gamma, kstest

from firmware.estimators import typical_sensors
from firmware.estimators.cell_model import CellModel
from firmware.estimators.cell_profile import check_cell
from firmware.estimators.lanes import Lanes
from firmware.estimators.mesc import DEFAULTS, FilteredDrive
from firmware.estimators.particle.chance import Chance
from firmware.estimators.particle.cloud import Cloud
from firmware.schema import ProfileError
from host_tests.estimators.jobs import make_job, run_on
from host_tests.shared_data import shared
from host_tools.fit.mesc import fit_mesc
from host_tools.fit.mesc_noise import fit_value
from host_tools.fit.records import make_record
from host_tools.papers import experiments
from host_tools.papers.bench import Data, run
from host_tools.profiles import load_cell


def one_rc(**sections):
    resistance = {"r0_ohm": [0.03, 0.03], "branches": [{"tau_s": 30.0, "ohm": [0.02, 0.02]}]}
    cell = {"format": 1, "name": "one RC", "chemistry": "nmc", "capacity_ah": 3.0, "resistance": resistance}
    cell |= {"ocv": {"soc": [0, 1], "voltage_v": [3.3, 4.2]}, "covered": {"c_rate": 3}}
    return check_cell(cell | {"error": {"load_share": [0.02, 0.02]}} | sections)


def pulses(step_response, r0_ohm=0.03, loss_per_c_rate=0.0):
    """Two hours of random pulses from 90 %, on a cell whose polarisation has that response to 1 A."""
    time_s = np.arange(7200)
    current_a = np.repeat(np.random.default_rng(0).choice([0.0, -5.0, -2.0, 3.0], 120), 60) * (time_s > 0)
    soc = 0.9 + np.cumsum(current_a * (1 + loss_per_c_rate * np.abs(current_a) / 3)) / 3600 / 3
    slow_v = np.convolve(np.diff(current_a, prepend=0), step_response(time_s + 1.0))[: len(time_s)]
    columns = {"current_a": current_a, "voltage_v": 3.3 + 0.9 * soc + r0_ohm * current_a + slow_v}
    return make_record("pulses", pd.DataFrame({"time_s": time_s, **columns, "soc_ref": soc}))


def test_dkf_learns_r0_and_the_diffusion_and_keeps_them():
    record = pulses(lambda time_s: 0.03 * -np.expm1(-time_s / 90), r0_ohm=0.042)
    state = {"soc": [0.9]}
    for _ in range(3):
        state = json.loads(json.dumps(run("dkf", one_rc(), record, state | {"soc": [0.9]}).state))
    learnt = state["r0_factor"] + state["diffusion_r_factor"] + state["diffusion_tau_factor"]
    assert learnt == pytest.approx([1.4, 1.5, 3.0], rel=0.1)


def mesc_drive(**settings):
    return FilteredDrive(CellModel(one_rc(mesc=DEFAULTS | settings)), typical_sensors(3.0), 0.0, [0.0, 0.0])


@pytest.mark.parametrize("dt_s", [0.1, 2.0, 1e5])
def test_mescs_current_filter_is_critically_damped_and_of_fourth_order(dt_s):
    drive = mesc_drive(filter_s=10.0)
    for step in range(1, 400):
        drive.advance(1.0, dt_s)
        assert drive.lagged[0] == pytest.approx(gamma.cdf(step * dt_s / 10, 4), abs=0.003)


def test_mescs_cell_holds_less_when_fast_and_when_cold():
    drive = mesc_drive(factor_per_c_rate=0.05, factor_activation_k=300)
    assert drive.advance(2.0, 1800) == pytest.approx(1.1)
    assert drive.advance(-2.0, 1800) == pytest.approx(-np.exp(0.1))
    drive.celsius = 0.0
    assert drive.advance(0.001, 3.6e6) == pytest.approx(1.096, abs=0.001)


def test_the_fit_value_is_equation_10():
    reference = np.array([1.0, 2.0, 3.0])
    assert fit_value(np.array([reference, [2, 2, 2], [1, 2, 4]]), reference) == pytest.approx(
        [100, 0, 100 * (1 - 0.5**0.5)]
    )


def test_the_fit_finds_mescs_filter_and_capacity_factor():
    record = pulses(lambda time_s: 0.02 * gamma.cdf(time_s / 25, 4), loss_per_c_rate=0.02)
    found = fit_mesc(one_rc(), [record], [record.soc_ref])
    assert (found["filter_s"], found["factor_per_c_rate"]) == pytest.approx((25, 0.02), rel=0.05)
    assert min(found["voltage_fit_percent"], found["charge_fit_percent"]) > 95
    assert one_rc(mesc=found)["mesc"] == found


def test_a_reference_of_one_row_gives_no_perfect_fit_value():
    record = pulses(lambda time_s: 0.02 * -np.expm1(-time_s / 30))
    soc = record.soc_ref
    sparse = replace(record, soc_ref=np.where(record.time_s == 0, soc, np.nan))
    assert 80 < fit_mesc(one_rc(), [sparse], [soc])["charge_fit_percent"] < 99.9


@pytest.mark.parametrize(
    ("section", "named"),
    [({"mesc": DEFAULTS | {"filter_s": 0}}, "mesc.filter_s"), ({"particle": {"count": 2}}, "particle.count")],
)
def test_a_setting_out_of_range_is_named(section, named):
    with pytest.raises(ProfileError, match=named):
        one_rc(**section)


def test_the_random_numbers_have_their_distributions():
    chance = Chance(0)
    assert kstest([chance.uniform() for _ in range(2000)], "uniform").pvalue > 0.01
    assert kstest(chance.normals(4000)[::2], "norm").pvalue > 0.01


def test_the_seed_and_the_count_decide_a_particle_run(tmp_path):
    def socs(**particle):
        job = make_job("saved", "particle")
        job["cell"]["particle"] = {"count": 32, "seed": 1} | particle
        return run_on("floats", job, tmp_path)[0]

    usual = socs()
    assert (socs() == usual).all()
    for change in ({"seed": 2}, {"count": 101}):
        assert 0 < np.abs(socs(**change) - usual).max() < 0.02


def test_a_cloud_is_weighed_by_cauchy_and_resampling_keeps_its_spread():
    cloud = Cloud(Lanes(), 200, 0.1)
    mean = cauchy(0.05, 0.01).expect(lb=-0.1 * 3**0.5, ub=0.1 * 3**0.5, conditional=True)
    assert cloud.weigh(lambda value: value - 0.05, 0.01) == pytest.approx(mean, abs=1e-4)
    variance = cloud.variance
    cloud.resample(0.5)
    assert cloud.variance == pytest.approx(variance, rel=0.1)
    assert variance < 0.2 * 0.1**2


@pytest.mark.slow
def test_the_papers_figures_are_met_on_recorded_drives():
    data, cell = Data(shared("data")), load_cell("panasonic-18650pf")
    assert all(row["charge"] > 93 for row in experiments.mesc_fit_value(data, cell))
    assert all(row["worst mean"] < 1.25 for row in experiments.particle_soc(data, cell))
    ends_s = [row["drive 6"] for row in experiments.dkf_time_constant(data, cell)]
    assert max(ends_s) < 1.2 * min(ends_s)

import math

import numpy as np
import pytest
from pytest import approx

from host_tests.limits.rig import Rig
from host_tests.limits.told import Told


def limits(outlook):
    return outlook.charge_a + outlook.discharge_a + outlook.charge_w + outlook.discharge_w


def test_nothing_is_allowed_before_the_first_update():
    assert limits(Told().outlook) == [0] * 12


def test_the_ratings_hold_in_the_middle_from_the_first_update():
    outlook = Told().run(1, dt_s=0.0)
    assert outlook.charge_a == outlook.discharge_a == [6, 6, 6]
    assert outlook.charge_reason == outlook.discharge_reason == "rating"


@pytest.mark.parametrize(("way", "soc", "step_v"), [("charge", 0.9, 0.03), ("discharge", 0.15, -0.1)])
def test_the_leading_cell_sets_the_limit_and_longer_is_less(way, soc, step_v):
    told = Told(soc=soc, c_rate=10)
    before_a = list(getattr(told.run(), way + "_a"))
    told.sample.cell_v[2] += step_v
    after_a = getattr(told.run(5), way + "_a")
    assert getattr(told.outlook, way + "_reason") == "cell 3 voltage"
    assert after_a[0] > after_a[1] > after_a[2] > 0
    assert all(np.less(after_a, before_a))


def test_a_cell_past_its_level_stops_one_way_at_once():
    told = Told()
    told.run(1)
    told.sample.cell_v[0] = 4.2
    outlook = told.run(1)
    assert outlook.charge_a == outlook.charge_w == [0, 0, 0]
    assert outlook.discharge_a == [6, 6, 6]


@pytest.mark.parametrize(("key", "value"), [("sigmas", 0.05), ("growths", 2.0), ("capacities_ah", 3.0)])
def test_doubt_or_one_weak_cell_lowers_the_limit(key, value):
    told = Told("lfp", soc=0.15, c_rate=10)
    before_a = told.run().discharge_a[2]
    getattr(told, key)[1] = value
    assert 0 < told.run(100).discharge_a[2] < 0.95 * before_a


@pytest.mark.parametrize(
    ("temperature_c", "way", "share", "reason"),
    [
        (3, "charge", 0, "cold"),
        (9, "charge", 0.5, "cold"),
        (38, "charge", 0.5, "hot"),
        (42, "charge", 0, "hot"),
        (42, "discharge", 1, "rating"),
        (55, "discharge", 0, "hot"),
        (-20, "discharge", 0, "cold"),
    ],
)
def test_one_cells_temperature_derates_to_zero_at_the_warning_level(temperature_c, way, share, reason):
    told = Told()
    told.sample.temperature_c[3] = temperature_c
    outlook = told.run()
    assert getattr(outlook, way + "_a") == approx([6 * share] * 3)
    assert getattr(outlook, way + "_reason") == reason


SPOILERS = {
    "invalid": lambda told: setattr(told.sample, "voltages_valid", False),
    "voltage": lambda told: told.sample.cell_v.__setitem__(2, math.nan),
    "temperature": lambda told: told.sample.temperature_c.__setitem__(2, math.nan),
    "resistance": lambda told: told.growths.__setitem__(2, math.nan),
}


@pytest.mark.parametrize("spoiler", SPOILERS)
def test_limits_ride_out_one_bad_sample_but_not_many_and_then_return(spoiler):
    told, sound = Told(), Told()
    good = limits(told.run(1, dt_s=0.0))
    SPOILERS[spoiler](told)
    assert limits(told.run(1)) == good
    assert limits(told.run({"invalid": 3, "voltage": 4}.get(spoiler, 50))) == [0] * 12
    assert told.outlook.discharge_reason == "no estimate"
    told.sample, told.growths = sound.sample, sound.growths
    assert limits(told.run(1)) == approx(good)


def test_a_current_that_is_not_a_number_leaves_no_trace():
    told = Told()
    good = limits(told.run())
    assert limits(told.run(1, math.nan)) == [0] * 12
    assert limits(told.run(1)) == approx(good)


def test_health_is_the_weakest_cells_and_ignores_temperature():
    told = Told()
    told.capacities_ah[1], told.growths[2] = 4.8, 1.25
    told.sample.temperature_c = [-5.0, 10.0, 25.0, 40.0]
    outlook = told.run(250)
    assert (outlook.soh_capacity, outlook.soh_resistance) == approx((0.8, 0.8))
    assert outlook.cell_soh_capacity(told) == approx([1, 0.8, 1, 1])
    assert outlook.cell_soh_resistance() == approx([1, 1, 0.8, 1])


def test_times_follow_the_average_current_and_the_limiting_cell():
    told = Told()
    told.socs[0], told.socs[1] = 0.4, 0.7
    outlook = told.run()
    assert (outlook.time_to_empty_s, outlook.time_to_full_s) == (None, None)
    told.run(200, -3.0, dt_s=5.0)
    assert (outlook.time_to_empty_s, outlook.time_to_full_s) == (approx(0.4 * 7200, rel=1e-3), None)
    told.run(200, 6.0, dt_s=5.0)
    assert (outlook.time_to_empty_s, outlook.time_to_full_s) == (None, approx(0.3 * 3600, rel=1e-3))


@pytest.mark.parametrize("chemistry", ["lfp", "nmc"])
def test_energy_is_what_a_gentle_discharge_delivers(chemistry):
    rig = Rig(chemistry, soc=0.8, step_s=30.0).start()
    promised_wh, delivered_wh = rig.outlook.energy_wh, 0.0
    while min(cell.soc for cell in rig.cells) > 0:
        delivered_wh += sum(rig.flow(-0.6)) / 2 * 0.6 * 30 / 3600
    assert promised_wh == approx(delivered_wh, rel=0.03)


def test_heat_is_what_the_cells_give_off():
    rig = Rig("nmc", soc=0.8, cells=8).start()
    rig.run(-6.0, 900)
    model = Told().model
    true_w = sum(6 * (model.ocv_v(c.soc) - v) for c, v in zip(rig.cells, rig.voltages_v(-6.0), strict=True))
    assert rig.outlook.heat_w == approx(true_w, rel=0.25)


@pytest.mark.parametrize(("way", "sign", "soc"), [("charge", 1, 0.8), ("discharge", -1, 0.3)])
def test_a_load_of_the_power_limit_draws_nearly_the_current_limit(way, sign, soc):
    rig = Rig("nmc", soc).start()
    limit_a, limit_w = getattr(rig.outlook, way + "_a")[2], getattr(rig.outlook, way + "_w")[2]
    drawn_a = [limit_a]
    for _ in range(30):
        drawn_a.append(limit_w / sum(rig.voltages_v(sign * drawn_a[-1])))
        rig.flow(sign * drawn_a[-1])
    assert 0.9 * limit_a < max(drawn_a[1:]) <= limit_a


@pytest.mark.parametrize("chemistry", ["lfp", "nmc"])
def test_any_estimate_and_sample_give_ordered_limits_within_the_ratings(chemistry):
    told, uniform = Told(chemistry, c_rate=5), np.random.default_rng(0).uniform
    for _ in range(1500):
        told.socs = np.clip(uniform(-0.1, 1.1) + uniform(-0.05, 0.05, 4), 0, 1).tolist()
        told.sigmas, told.growths = (10 ** uniform(-4, 0, 4)).tolist(), uniform(0.2, 10, 4).tolist()
        told.sample.cell_v = (uniform(2.4, 4.3) + uniform(-0.05, 0.05, 4)).tolist()
        told.sample.temperature_c = (uniform(-40, 70) + uniform(-2, 2, 4)).tolist()
        outlook = told.run(2, uniform(-60, 60), dt_s=10 ** uniform(-3, 5))
        for amps in (outlook.charge_a, outlook.discharge_a):
            assert 30 >= amps[0] >= amps[1] >= amps[2] >= 0
        assert min(outlook.charge_w + outlook.discharge_w) >= 0
        assert outlook.heat_w >= 0

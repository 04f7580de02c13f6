"""Closed loop, with an inverter that knows only what it reads from the bus."""

import numpy as np
import pytest

from host_tests.links.wire import decoded, tapped
from host_tools.virtual.injections import inject

SMALL = {"pack": {"capacity_ah": 140}}  # the same currents as lfp-16s, so that a charge ends sooner


def reversals(series, least):
    """How often it turns around by more than `least`."""
    count, direction, extreme = 0, 0, series.iloc[0]
    for value in series:
        if (value - extreme) * direction > 0:
            extreme = value
        elif abs(value - extreme) > least:
            count, direction, extreme = count + (direction != 0), np.sign(value - extreme), value
    return count


@pytest.mark.parametrize("delay_s", [2, 8])
def test_with_a_late_charger_the_limits_fall_fast_rise_slowly_and_settle(new_bench, delay_s):
    bench = new_bench(board="lfp-16s", changes=SMALL, scenario="charge", soc=0.95)
    bench.inverter.delay_s = delay_s
    lines = tapped(bench)
    log = bench.play(420, row_s=1)
    limit_a = decoded(lines)["Limits"].charge_limit_a
    assert limit_a.diff().max() <= 140 / 60 * 1.5 + 0.1
    assert limit_a.max() > 30
    assert limit_a.iloc[-1] < 0.2 * limit_a.max()
    assert reversals(log.current_a, least=5) <= 3
    assert 3.45 < log.filter(regex=r"cell\d+_v").max().max() < 3.58
    assert not bench.named() | bench.named("warnings")


@pytest.mark.parametrize(
    "kind",
    [
        "over-voltage",
        "over-temperature",
        "under-temperature",
        "charge-over-current",
        "open-wire",
        "afe-silent",
        "afe-frozen",
        "thermistor-open",
        "current-sensor-open",
        "hot-monitor",
        "welded-switch",
    ],
)
@pytest.mark.parametrize("at_s", [0, 10])
def test_whatever_blocks_charging_the_voltage_limit_stays_plausible(new_bench, kind, at_s):
    bench = new_bench(
        board="lfp-16s", injections=[(kind, 5, at_s + 5 * ("over-current" in kind or "weld" in kind))]
    )
    lines = tapped(bench)
    bench.play(24)
    frames = decoded(lines)
    assert frames["Limits"].charge_limit_v.between(48, 56).all()
    assert frames["Limits"].charge_limit_a.iloc[-1] == 0
    assert frames["Enables"].may_charge.iloc[-1] == 0
    assert frames["Protections"].filter(like="_alarm").iloc[-1].any()


def test_while_charging_is_blocked_the_voltage_limit_follows_the_pack_back_up(new_bench):
    bench = new_bench(board="lfp-16s", changes=SMALL, soc=0.6, ambient_c=-5)
    bench.set_at(8, forced_v=dict.fromkeys(range(16), 3.15))
    bench.set_at(14, forced_v={})
    log = bench.play(18, row_s=1)
    pack_v = log.filter(regex=r"cell\d+_v").sum(axis=1)
    assert pack_v.loc[18] - log.charge_limit_v.loc[13] > 1
    assert log.charge_limit_v.loc[18] == pytest.approx(pack_v.loc[18], abs=0.1)


@pytest.mark.parametrize(("empty_v", "limit_v"), [(None, 44.8), (3.0, 48.0)])
def test_the_discharge_voltage_limit_can_be_set(new_bench, empty_v, limit_v):
    log = new_bench(board="lfp-16s", changes={"inverter": {"empty_v": empty_v}}).play(1, row_s=1)
    assert log.discharge_limit_v.iloc[-1] == pytest.approx(limit_v)


def test_an_inverter_that_keeps_to_the_limits_empties_the_pack_without_a_trip(new_bench):
    bench = new_bench(board="lfp-16s", changes=SMALL, scenario="discharge", soc=0.07)
    log = bench.play(300, row_s=1)
    assert log.current_a.min() < -20
    assert log.current_a.iloc[-1] > 0.5 * log.current_a.min()
    assert not bench.named()


def test_a_load_that_ignores_the_limits_is_cut_off(new_bench):
    bench = new_bench(
        board="lfp-16s", changes=SMALL, scenario="discharge", soc=0.06, injections=[("inverter-deaf", 0, 0)]
    )
    log = bench.play(150, row_s=0.5)
    (opened_s, *_) = bench.openings("discharge")
    assert log.discharge_limit_a.loc[opened_s - 2] < 0.2 * -log.current_a.loc[opened_s - 2]
    assert log.faults.loc[opened_s].startswith("under-voltage")
    assert log.filter(regex=r"cell\d+_v").min().min() > 2.35


@pytest.mark.parametrize("obeys", [True, False])
def test_a_stop_that_is_not_urgent_zeroes_the_limits_first_and_waits_a_bounded_time(new_bench, obeys):
    bench = new_bench(board="lfp-16s", scenario="discharge", injections=[("over-temperature", 0, 30)])
    bench.inverter.ignores_limits = not obeys
    lines, broken_a, move = tapped(bench), [], bench.pack.move_switch
    bench.pack.move_switch = lambda *change: (broken_a.append(bench.pack.current_a), move(*change))
    log = bench.play(42)
    limits = decoded(lines)["Limits"]
    told_s = limits.index[(limits.index > 30) & (limits.discharge_limit_a == 0)][0]
    (opened_s,) = bench.openings("discharge")
    assert log.current_a.loc[29.9] < -100
    assert told_s + 2 < opened_s <= 38.5
    assert (broken_a[-1] == 0) == obeys  # the switch breaks no current


def test_an_urgent_stop_waits_for_no_inverter(new_bench):
    bench = new_bench(board="lfp-16s", scenario="discharge")
    bench.inverter.ignores_limits = True
    inject(bench, "under-voltage", 16, 15)
    bench.play(18)
    assert bench.openings("discharge")[0] <= 16.5


def test_the_inverter_stops_when_the_firmware_does(new_bench):
    bench = new_bench(board="lfp-16s", scenario="discharge", injections=[("can-unplugged", 0, 20)])
    log = bench.play(32)
    assert log.current_a.loc[20] < -50
    assert log.current_a.loc[30] == 0
    assert bench.switches(32) == (1, 1)

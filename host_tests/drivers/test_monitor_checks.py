"""The rotating diagnostics: each fails for its own fault, at the right chip, and for nothing else."""

import math
import random

import pytest

from host_tests.drivers.monitor_rig import LOWEST, SPLIT

FAULTS = [
    ("cell_self_test", "self_test_broken", "cells"),
    ("aux_self_test", "self_test_broken", "aux"),
    ("multiplexer", "multiplexer_broken", True),
    ("reference", "reference_v", 2.05),
    ("reference", "reference_v", 3.02),
]
FAULTS_681X = [
    ("status_self_test", "self_test_broken", "status"),
    ("supplies", "analog_supply_v", 4.4),
    ("supplies", "digital_supply_v", 3.7),
    ("sum_of_cells", "sum_error_v", 0.4),
    ("sum_of_cells", "sum_error_v", -0.4),
]
CHIPS_681X = ("ltc6804", "ltc6811", "ltc6812", "ltc6813")
CASES = [("ltc6803", *fault) for fault in FAULTS]
CASES += [(chip, *fault) for chip in CHIPS_681X for fault in FAULTS + FAULTS_681X]


@pytest.mark.parametrize(("chip", "check", "knob", "value"), CASES)
def test_a_fault_fails_its_own_check_until_it_is_mended(new_rig, chip, check, knob, value):
    rig = new_rig(chip, [SPLIT, SPLIT])
    rig.run(1)
    broken = rig.chain.chips[1]
    healthy = getattr(broken, knob)
    setattr(broken, knob, value)
    assert rig.seconds_until(rig.failed) <= 2.5
    rig.run(3)
    assert (rig.failed(), rig.monitor.failed_chip, rig.monitor.open_tap) == ({check}, 1, -1)
    setattr(broken, knob, healthy)
    assert rig.seconds_until(lambda: not rig.failed()) <= 2
    assert rig.monitor.failed_chip == -1


@pytest.mark.parametrize(("chip", "failed"), [("ltc6811", {"reference"}), ("ltc6804", set())])
def test_the_reference_has_its_own_chips_limits(new_rig, chip, failed):
    rig = new_rig(chip, [SPLIT])
    rig.chain.chips[0].reference_v = 2.988
    rig.run(3)
    assert rig.failed() == failed


def test_a_switch_that_will_not_open_fails_the_read_back(new_rig, chip):
    rig = new_rig(chip, [SPLIT, SPLIT])
    rig.bleed[15] = 1
    assert rig.stays_quiet(2)
    rig.chain.chips[1].ignores_writes = True
    assert rig.seconds_until(rig.failed) <= 2.5
    assert (rig.failed(), rig.monitor.failed_chip) == ({"configuration"}, 1)


@pytest.mark.parametrize("cycles_before", range(4, 12))
def test_a_brief_thermal_shutdown_is_reported(new_rig, chip, cycles_before):
    rig = new_rig(chip, [SPLIT, SPLIT])
    rig.run(cycles_before / 4)
    rig.pack.dies_c[1] = 155
    rig.chain.poll()
    rig.pack.dies_c[1] = 60
    assert rig.seconds_until(rig.failed) <= 2
    assert (rig.failed(), rig.monitor.failed_chip) == ({"thermal_shutdown"}, 1)


@pytest.mark.parametrize("filter_nf", [10, 100])
@pytest.mark.parametrize("kind", ["held", "dead", "repeating"])
def test_frozen_readings_are_caught_whenever_they_begin(new_rig, chip, kind, filter_nf):
    for cycles_before in range(10, 20):
        rig = new_rig(chip, [SPLIT], filter_nf=filter_nf)
        rig.run(cycles_before / 4)
        rig.chain.chips[0].frozen_as = kind
        rig.chain.frozen = True
        assert rig.cycle() == (kind == "repeating")
        assert 0.25 + rig.seconds_until(rig.failed) <= 3.25
        assert rig.monitor.open_tap == -1
    rig.chain.frozen = False
    rig.run(3)
    assert rig.stays_quiet(1)


@pytest.mark.parametrize(("filter_nf", "rotation_s"), [(10, 1.75), (100, 2.5)])
def test_a_rotation_keeps_to_its_time_and_its_share_of_each_cycle(new_rig, chip, filter_nf, rotation_s):
    rig = new_rig(chip, [SPLIT], filter_nf=filter_nf)
    assert rig.seconds_until(lambda: rig.monitor.rotations == 4) <= 4 * rotation_s
    assert rig.longest_share_ms <= 80


def test_lasting_suspicion_of_the_wiring_starves_no_other_check(new_rig, chip):
    rig = new_rig(chip, [SPLIT], filter_nf=100)
    rig.chain.chips[0].multiplexer_broken = True
    assert rig.seconds_until(lambda: rig.monitor.suspect_wiring() or rig.failed()) <= 5
    assert rig.longest_share_ms <= 80


@pytest.mark.parametrize("channels", [SPLIT, LOWEST], ids=["split", "lowest"])
@pytest.mark.parametrize("filter_nf", [10, 100])
def test_load_steps_and_bleeding_raise_no_alarm(new_rig, chip, channels, filter_nf):
    rig, dice = new_rig(chip, [channels], filter_nf=filter_nf), random.Random(1)
    rig.bleed[::2] = b"\1" * 4
    # The load changes every 70 ms, by up to twice the datasheets' open-wire threshold.
    loads_v = [dice.uniform(-0.5, 0.3) for _ in range(499)]
    rig.pack.load_v = lambda: loads_v[rig.clock.now_us // 70_000 % len(loads_v)]
    assert rig.stays_quiet(40)
    assert rig.monitor.rotations >= 12


@pytest.mark.parametrize("ripple_hz", [100.03, 120.03])
def test_an_inverters_ripple_raises_no_alarm(new_rig, ripple_hz):
    rig = new_rig("ltc6811", [SPLIT])
    rig.pack.load_v = lambda: 0.15 * math.sin(2 * math.pi * ripple_hz * (rig.clock.now_us % 10**9) / 1e6)
    assert rig.stays_quiet(100)

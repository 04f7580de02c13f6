"""Measuring and bleeding, with each driver on its emulator."""

import random

import pytest

from firmware.drivers.monitor import CHIPS, create_monitor
from host_tests.drivers.monitor_rig import LOWEST, SPLIT, every_channel


def assert_reads_the_pack(rig, step_v=0.0015):
    assert [code / 1e4 for code in rig.monitor.cell_codes] == pytest.approx(
        rig.pack.cells_v, abs=step_v / 1.9
    )


@pytest.mark.parametrize("ticks", [True, False], ids=["idle loop", "busy loop"])
def test_a_chain_reads_every_cell_and_thermistor_in_order(new_rig, chip, ticks):
    inputs = list(range(1, CHIPS[chip][1] + 1))
    rig = new_rig(chip, [SPLIT, every_channel(chip), LOWEST], [inputs, [], [2]])
    rig.ticks = ticks
    assert rig.stays_quiet(3)
    assert_reads_the_pack(rig, 0.0015 if chip == "ltc6803" else 0.0001)
    ratios = [*rig.pack.ratios[0], rig.pack.ratios[2][1]]
    assert [ratio / 1e4 for ratio in rig.monitor.thermistor_ratios] == pytest.approx(ratios, abs=0.0003)
    assert list(rig.monitor.die_dc) == pytest.approx([310, 320, 330], abs=2)
    assert rig.monitor.bad_frames == 0


def test_the_longest_chain_works_without_thermistors(new_rig, chip):
    rig = new_rig(chip, [every_channel(chip)] * 6, [[]] * 6, cell_v=4.0)
    assert rig.stays_quiet(3)
    assert rig.monitor.rotations
    assert_reads_the_pack(rig)


def test_each_bleed_flag_closes_its_own_switch(new_rig, chip):
    rig = new_rig(chip, [SPLIT, every_channel(chip)])
    places = [(index, channel) for index, used in enumerate(rig.pack.channels) for channel in used]
    for cell, (index, channel) in enumerate(places):
        rig.monitor.set_bleed(bytearray(n == cell for n in range(len(places))))
        assert rig.pack.switches[index] == 1 << channel - 1
        assert rig.pack.switches[1 - index] == 0
    rig.monitor.stop_bleed()
    assert rig.pack.switches == [0, 0]


@pytest.mark.parametrize("silence_s", [0.9, 1.5, 2.5, 700_000])
def test_the_first_reading_after_a_silence_is_good(new_rig, chip, silence_s):
    rig = new_rig(chip, [SPLIT, SPLIT])
    rig.ticks = False
    rig.run(1)
    rig.clock.now_us += int(silence_s * 1e6)
    rig.pack.cells_v[9] = 3.6
    assert rig.read_cells()
    assert_reads_the_pack(rig)


def test_a_cable_that_comes_off_ends_readings_and_bleeding_until_it_is_back(new_rig, chip):
    rig = new_rig(chip, [SPLIT, SPLIT])
    rig.bleed[0] = 1
    rig.run(1)
    rig.chain.silent = True
    assert not any(rig.cycle() for _ in range(8))
    assert rig.pack.switches == [0, 0]
    rig.chain.silent = False
    assert rig.seconds_until(rig.read_cells) <= 0.5
    assert rig.stays_quiet(3)
    assert rig.pack.switches == [1, 0]


@pytest.mark.parametrize("every", [2, 3, 7])
def test_a_damaged_frame_is_counted_and_read_again(new_rig, chip, every):
    rig = new_rig(chip, [SPLIT, SPLIT])
    rig.chain.corrupt_every = every
    assert rig.stays_quiet(3)
    assert rig.monitor.bad_frames > 0
    assert_reads_the_pack(rig)


def test_a_failed_reading_changes_no_value(new_rig, chip):
    rig = new_rig(chip, [SPLIT])
    rig.run(1)
    monitor = rig.monitor
    before = [*monitor.cell_codes, *monitor.thermistor_ratios]
    rig.pack.cells_v[0], rig.pack.ratios[0][0] = 3.0, 0.9
    rig.chain.corrupt_every = 1
    assert not rig.read_cells()
    assert not rig.read_thermistors()
    assert [*monitor.cell_codes, *monitor.thermistor_ratios] == before


@pytest.mark.parametrize("lost", ["start", "start and clear"])
def test_old_results_never_pass_for_new(new_rig, chip, lost):
    rig = new_rig(chip, [SPLIT])
    assert rig.read_cells()
    cells = rig.monitor.cells
    rig.wire.loses = lambda frame: frame == cells.command or (lost != "start" and frame == cells.bank.clear)
    assert not rig.read_cells()


def test_a_conversion_is_read_only_once(new_rig, chip):
    rig = new_rig(chip, [SPLIT])
    assert rig.read_cells()
    assert not rig.monitor.read_cells()


def test_reading_early_is_rejected(new_rig, chip):
    rig = new_rig(chip, [SPLIT])
    rig.run(1)
    rig.monitor.start_cells()
    rig.clock.sleep_us(1500)
    assert not rig.monitor.read_cells()


@pytest.mark.parametrize("chip", ["ltc6804", "ltc6811", "ltc6812", "ltc6813"])
def test_a_driver_that_skips_the_wake_up_loses_its_commands(new_rig, chip):
    rig = new_rig(chip, [SPLIT, SPLIT])
    assert rig.run(1)
    rig.monitor.bus.wake = lambda: None
    rig.monitor.set_bleed(bytearray([1] * 16))
    assert rig.pack.switches == [0, 0]
    rig.clock.sleep_us(10_000)
    assert not rig.read_cells()


def test_thermistors_are_not_read_against_a_collapsed_reference(new_rig):
    rig = new_rig("ltc6811", [SPLIT])
    rig.chain.chips[0].reference_v = 0.0
    assert not rig.read_thermistors()


def test_a_reversed_cell_reads_zero(new_rig, chip):
    rig = new_rig(chip, [SPLIT])
    rig.pack.cells_v[2] = -0.2
    assert rig.read_cells()
    assert rig.monitor.cell_codes[2] == 0


@pytest.mark.parametrize(
    ("chip", "channels", "thermistors", "filter_nf", "cause"),
    [
        ("ltc6810", [SPLIT], [[]], 10, "choose from ltc6803"),
        ("ltc6811", [], [], 10, "1 to 6 chips"),
        ("ltc6811", [SPLIT] * 7, [[]] * 7, 10, "1 to 6 chips"),
        ("ltc6811", [SPLIT], [], 10, "one list for each"),
        ("ltc6811", [[]], [[]], 10, "ascend within 1 to 12"),
        ("ltc6811", [[2, 1]], [[]], 10, "ascend within 1 to 12"),
        ("ltc6812", [[1, 16]], [[]], 10, "ascend within 1 to 15"),
        ("ltc6803", [SPLIT], [[3]], 10, "are 1 to 2"),
        ("ltc6811", [SPLIT], [[]], float("nan"), "0 to 1000 nF"),
    ],
)
def test_impossible_wiring_is_refused(chip, channels, thermistors, filter_nf, cause):
    with pytest.raises(ValueError, match=cause):
        create_monitor(chip, None, None, channels, thermistors, filter_nf)


def test_no_wrong_reading_gets_through_lost_frames_and_pauses(new_rig, chip):
    rig, dice = new_rig(chip, [SPLIT, LOWEST]), random.Random(2)

    def loses(_):
        if dice.random() < 0.01:  # a garbage collection, long enough for the ports to idle
            rig.clock.sleep_us(6000)
        return dice.random() < 0.02

    rig.wire.loses = loses
    good = 0
    for _ in range(400):
        rig.pack.cells_v = [volts + dice.choice((-0.005, 0.005)) for volts in rig.pack.cells_v]
        if rig.cycle():
            good += 1
            assert_reads_the_pack(rig)
        assert rig.monitor.open_tap == -1
        assert rig.failed() <= {"frozen"}  # as a chip seems that misses three commands running
    assert 300 < good < 400


@pytest.mark.parametrize(
    ("chip", "unknown"),
    [
        ("ltc6811", "results_survive_sleep"),
        ("ltc6811", "idles_when_alone"),
        ("ltc6811", "discharge_timer_pin"),
        ("ltc6803", "clear_sets_shutdown"),
        ("ltc6803", "clear_takes_temperatures"),
        ("ltc6803", "watchdog_in_standby"),
    ],
)
def test_the_driver_works_whichever_way_an_unconfirmed_behaviour_goes(new_rig, chip, unknown):
    rig = new_rig(chip, [SPLIT])
    emulated = rig.chain.chips[0]
    setattr(emulated, unknown, not getattr(emulated, unknown))
    for _ in range(2):
        assert rig.stays_quiet(3)
        assert_reads_the_pack(rig)
        rig.clock.sleep_us(3_000_000)

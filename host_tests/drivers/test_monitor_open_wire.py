"""Open sense wires. Tap 0 is the bottom of the pack, and tap n is the top of cell n."""

import itertools

import pytest

from host_tests.drivers.monitor_rig import LOWEST, SPLIT, every_channel

FAMILIES = ["ltc6811", "ltc6803"]


def seconds_until_named(rig):
    return rig.seconds_until(lambda: rig.monitor.open_tap >= 0)


@pytest.mark.parametrize("wiring", ["split", "lowest", "full"])
def test_every_tap_of_a_chain_is_named(new_rig, chip, wiring):
    used = {"split": SPLIT, "lowest": LOWEST, "full": every_channel(chip)}[wiring]
    for index, (tap, pin) in itertools.product((0, 1), enumerate([0, *used])):
        rig = new_rig(chip, [used, used])
        rig.run(tap / 4)
        rig.chain.open_pin(index, pin)
        assert seconds_until_named(rig) <= 1
        assert rig.monitor.open_tap == index * len(used) + tap


@pytest.mark.parametrize("chip", FAMILIES)
@pytest.mark.parametrize(("filter_nf", "limit_s"), [(10, 1), (100, 2.5)])
@pytest.mark.parametrize(("cell_v", "bleeding"), [(1.8, False), (3.3, True), (4.2, False)])
def test_a_tap_is_named_in_time_whenever_it_opens(new_rig, chip, filter_nf, limit_s, cell_v, bleeding):
    for (tap, pin), cycles_before in itertools.product([(0, 0), (2, 2), (4, 6), (8, 10)], range(1, 11)):
        rig = new_rig(chip, [SPLIT], filter_nf=filter_nf, cell_v=cell_v)
        rig.bleed[max(tap - 1, 0)] = bleeding
        rig.run(cycles_before / 4)
        rig.chain.open_pin(0, pin)
        assert seconds_until_named(rig) <= limit_s
        assert rig.monitor.open_tap == tap


@pytest.mark.parametrize("pin", range(9))
def test_the_name_holds_while_the_tap_is_open_and_for_a_while_after(new_rig, chip, pin):
    rig = new_rig(chip, [LOWEST])
    rig.chain.open_pin(0, pin)
    seconds_until_named(rig)
    for _ in range(24):
        rig.cycle()
        assert (rig.monitor.open_tap, rig.failed()) == (pin, set())
    rig.chain.mend_pin(0, pin)
    assert 2.5 <= rig.seconds_until(lambda: rig.monitor.open_tap < 0) <= 6


@pytest.mark.parametrize("chip", FAMILIES)
@pytest.mark.parametrize(("pin", "open_s"), [(3, 0.25), (0, 0.75), (8, 0.75)])
def test_a_loose_contact_is_named_the_first_time_that_it_opens(new_rig, chip, pin, open_s):
    for cycles_before in range(1, 15):
        rig = new_rig(chip, [LOWEST])
        rig.run(cycles_before / 4)
        rig.chain.open_pin(0, pin)
        rig.run(open_s)
        rig.chain.mend_pin(0, pin)
        for _ in range(8):
            rig.cycle()
            assert rig.monitor.open_tap == pin


@pytest.mark.parametrize("pins", [(3, 4), (2, 6), (7, 8), (0, 1)])
def test_of_two_open_taps_one_is_named(new_rig, chip, pins):
    rig = new_rig(chip, [LOWEST])
    for pin in pins:
        rig.chain.open_pin(0, pin)
    assert seconds_until_named(rig) <= 2.5
    for _ in range(16):
        assert rig.monitor.open_tap in pins
        rig.cycle()


def test_suspicion_brings_the_full_test_forward(new_rig):
    rig = new_rig("ltc6811", [SPLIT])
    rig.run(1)
    rig.wire.frames.clear()
    rig.monitor.suspect_wiring()
    rig.cycle()
    for adow in ("03 68 1C 62", "03 28 FB E8"):
        assert rig.wire.frames.count(bytes.fromhex(adow)) >= 2


@pytest.mark.parametrize("step_v", [-1.0, 1.0])
def test_a_load_step_between_any_two_conversions_is_no_open_wire(new_rig, chip, step_v):
    rig, conversions = new_rig(chip, [SPLIT]), itertools.count()
    rig.pack.load_v = lambda: step_v * (next(conversions) // 5 % 2)
    for _ in range(160):
        assert rig.cycle()
        assert rig.monitor.open_tap == -1


@pytest.mark.parametrize("chip", FAMILIES)
@pytest.mark.parametrize("cell", [0, 3, 7])
@pytest.mark.parametrize("wild_v", [0.0, 5.2])
def test_one_wild_conversion_raises_no_alarm(new_rig, chip, cell, wild_v):
    for wild_conversion in range(24):
        rig = new_rig(chip, [LOWEST])
        make_wild(rig.pack, cell, wild_v, wild_conversion)
        assert rig.stays_quiet(3)


def make_wild(pack, cell, wild_v, wild_conversion):
    true_v, conversions = pack.channel_v, itertools.count()

    def channel_v(index):
        volts = true_v(index)
        if next(conversions) == wild_conversion:
            volts[cell] = wild_v
        return volts

    pack.channel_v = channel_v

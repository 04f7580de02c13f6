"""The LTC6804 and LTC681x emulators, against published bytes and the datasheets' timing."""

import pytest

from host_tests.virtual.monitors.bench import Bench
from host_tools.virtual.monitors import create_chain
from host_tools.virtual.monitors.pec import with_pec15

WRCFGA, RDCFGA, RDCVA, RDSTATB = "00 01 3D 6E", "00 02 2B 0A", "00 04 07 C2", "00 12 70 24"
ADCV, PLADC, CLRSTAT, DIAGN = "03 60 F4 6C", "07 14 F3 6C", "07 13 54 96", "07 15 78 5E"
REFERENCE_ON, BLEED_CELL_1 = "FC 19 16 A4 00 00 BC 4C", "E4 0D 28 A0 01 00 AD 6A"
CELLS_V, CELLS = [2.4979, 0.7867, 0.8878], "93 61 BB 1E AE 22 9A 1C"
CLEARED, NO_REPLY = "FF FF FF FF FF FF 66 4C", "FF FF FF FF FF FF FF FF"


def configured(config=REFERENCE_ON, chip="ltc6811", count=1):
    bench = Bench(chip, count)
    bench.pack.cells_v[:3] = CELLS_V
    bench.wake()
    bench.send(WRCFGA + config * count)
    bench.wait(4400)
    bench.wake()
    return bench


def test_a_read_gives_the_old_results_until_the_conversion_ends():
    bench = configured()
    bench.send(ADCV)
    bench.wait(2335)
    assert bench.send(PLADC, 1) == "00"
    assert bench.send(RDCVA, 8) == CLEARED
    bench.wait(200)
    assert bench.send(PLADC, 1) == "FF"
    assert bench.send(RDCVA, 8) == CELLS


def test_a_conversion_waits_for_a_reference_that_is_off():
    bench = Bench("ltc6811")
    bench.pack.cells_v[:3] = CELLS_V
    bench.wake()
    bench.send(ADCV)
    for reply in (CLEARED, CELLS):
        bench.wait(3600)
        assert bench.send(RDCVA, 8) == reply


@pytest.mark.parametrize(("wait_us", "reply"), [(300, NO_REPLY), (400, CLEARED)])
def test_a_sleeping_chip_needs_400_us(wait_us, reply):
    bench = Bench("ltc6811")
    bench.pulse(wait_us)
    assert bench.send(RDCVA, 8) == reply


@pytest.mark.parametrize(("quiet_us", "reply"), [(4200, CLEARED), (4400, NO_REPLY)])
def test_an_idle_port_loses_the_frame_that_wakes_it(quiet_us, reply):
    bench = configured()
    bench.send(PLADC)
    bench.wait(quiet_us)
    assert bench.send(RDCVA, 8) == reply
    assert bench.send(RDCVA, 8) == CLEARED


def test_a_chip_that_is_awake_passes_no_pulse_on():
    bench = configured(count=3)
    bench.chain.chips[0].idle_at_us = bench.chain.chips[2].idle_at_us = 0
    bench.pulse(100)
    assert bench.send(RDCVA, 24) == f"{CLEARED} {CLEARED} {NO_REPLY}"


def test_the_first_block_of_a_write_goes_farthest():
    bench = configured(count=2)
    bench.send(WRCFGA + "F8 E1 44 9C 00 08 66 E0 A8 00 00 00 38 00 72 5E")
    assert bench.pack.switches == [0b111000, 1 << 11]


@pytest.mark.parametrize("frame", ["00 01 3D 6C" + BLEED_CELL_1, WRCFGA + BLEED_CELL_1[:-1] + "8"])
def test_a_write_with_a_bad_pec_is_discarded(frame):
    bench = configured()
    bench.send(frame)
    assert bench.pack.switches == [0]


@pytest.mark.parametrize("bus", [(2_000_000, 1, 1), (1_000_000, 0, 1)])
def test_the_wrong_bus_settings_get_no_reply(bus):
    bench = configured()
    bench.chain.configure_bus(*bus)
    assert bench.send(RDCVA, 8) == NO_REPLY


@pytest.mark.parametrize(("chip", "switches"), [("ltc6811", 0), ("ltc6804", 1)])
def test_bare_pulses_feed_only_the_ltc6804s_watchdog(chip, switches):
    bench = configured(BLEED_CELL_1, chip)
    bench.pulse(1_700_000)
    assert bench.pack.switches == [1]
    bench.pulse(200_000)
    assert bench.pack.switches == [switches]


def test_the_discharge_timer_outlasts_the_watchdog():
    bench = configured(with_pec15(bytes.fromhex("FC 00 00 00 01 10")).hex())
    bench.wait(29_000_000)
    assert bench.pack.switches == [1]
    bench.wait(2_000_000)
    assert bench.pack.switches == [0]


def test_the_configuration_reads_back_pin_levels():
    bench = configured()
    bench.pack.ratios[0] = [0.9, 0.1, 0.1, 0.1, 0.9]
    assert bench.send(RDCFGA, 8).startswith("8E 19 16 A4 00 00")


def test_clearing_the_status_sets_flags_that_a_read_and_a_diagnosis_reset():
    bench = configured()
    bench.send(CLRSTAT)
    assert [bench.send(RDSTATB, 6)[-1] for _ in range(2)] == ["3", "2"]
    bench.send(DIAGN)
    bench.wait(500)
    assert bench.send(RDSTATB, 6)[-1] == "0"


def test_an_unknown_chip_or_pin_is_refused():
    with pytest.raises(ValueError, match="choose from ltc6803"):
        create_chain("ltc6810", 1, None, None)
    with pytest.raises(ValueError, match="C0 to C12"):
        configured().chain.open_pin(0, 13)

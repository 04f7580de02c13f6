"""The LTC6803 emulator, against published bytes and the datasheet's timing."""

import pytest

from host_tests.virtual.monitors.bench import Bench
from host_tools.virtual.monitors.pec import with_pec8

WRCFG, RDCV, STCVAD, CLEAR = "01 C7", "04 DC", "10 B0", "1D 93"
CONVERTING = "FF " * 18 + "2E"


def configured(config="61 00 00 00 00 00"):
    bench = Bench("ltc6803")
    bench.send(WRCFG + with_pec8(bytes.fromhex(config)).hex())
    return bench


def test_cells_read_full_scale_until_the_conversion_ends():
    bench = configured()
    bench.pack.cells_v[:2] = [3.3, 3.7005]
    bench.send(STCVAD)
    bench.wait(14_000)
    assert bench.send(RDCV, 19) == CONVERTING
    bench.wait(1000)
    assert bench.send(RDCV, 19).startswith("98 3A BA")


@pytest.mark.parametrize(
    ("config", "after_clear_us"), [("60 00 00 00 00 00", 2000), ("61 00 00 00 00 00", 500)]
)
def test_nothing_is_converted_in_standby_or_during_a_clear(config, after_clear_us):
    bench = configured(config)
    bench.send(CLEAR)
    bench.wait(after_clear_us)
    bench.send(STCVAD)
    bench.wait(30_000)
    assert bench.send(RDCV, 19) == CONVERTING


def test_a_published_ten_cell_configuration_shortens_the_reply():
    bench = Bench("ltc6803")
    bench.send(WRCFG + "19 00 00 F0 00 00 CB")
    assert bytes.fromhex(bench.send(RDCV, 16)) == with_pec8(b"\xaa" * 15)


def test_the_watchdog_opens_the_switches():
    bench = configured("61 01 08 00 00 00")
    bench.wait(900_000)
    assert bench.pack.switches == [0x801]
    bench.wait(200_000)
    assert bench.pack.switches == [0]

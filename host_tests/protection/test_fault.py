import pytest

from firmware.board_profile import check_board
from firmware.measurement.signals import Signal, Signals
from firmware.protection import guard
from firmware.protection.fault import CLEAR, TRIPPED, WARNING, Fault
from firmware.protection.limits import limit
from firmware.protection.table import ALL, PRESETS
from host_tests.bench import raw_board
from host_tools.virtual.clock import Clock


def over_voltage(**changes):
    return Fault(
        limit("over-voltage", check_board(raw_board(protection={"over-voltage": changes}))), Signal()
    )


def hold(fault, value, seconds):
    fault.signal.value = value
    for _ in range(round(seconds * 10)):
        fault.update(100, 0)
    return fault.state


def test_a_warning_and_a_trip_each_wait_for_the_delay():
    fault = over_voltage()
    assert [hold(fault, 36100, 0.9), hold(fault, 36100, 0.3)] == [CLEAR, WARNING]
    assert [hold(fault, 36500, 0.9), hold(fault, 36500, 0.1)] == [WARNING, TRIPPED]


def test_a_flickering_excursion_trips():
    fault = over_voltage()
    states = [hold(fault, value, 0.5) for value in (37000, 34000) * 4]
    assert states[:2] == [CLEAR, CLEAR]
    assert states[-1] == TRIPPED


def test_one_wild_value_seen_after_a_stall_does_not_trip():
    fault = over_voltage()
    fault.signal.value = 50000
    fault.update(1500, 0)
    assert fault.state == CLEAR


def test_an_unknown_value_releases_nothing_and_allows_nothing():
    fault = over_voltage()
    hold(fault, 37000, 2)
    assert hold(fault, None, 100) == TRIPPED
    assert fault.is_doubtful
    assert not fault.clear()


def test_the_hold_grows_with_each_relapse_and_is_forgotten_after_a_quiet_spell():
    fault, holds_s = over_voltage(), []
    for quiet_s in (1, 1, 700, 1):
        hold(fault, 37000, 1.1)
        holds_s.append(fault.hold_ms / 1000)
        assert hold(fault, 33000, holds_s[-1] + quiet_s) == CLEAR
    assert holds_s == [15, 450, 13500, 15]


def test_a_profile_can_make_a_fault_latch():
    fault = over_voltage(latches=True)
    hold(fault, 37000, 2)
    assert hold(fault, 33000, 1000) == TRIPPED
    assert fault.clear()


def test_a_reading_stays_stale_past_half_the_clocks_period(monkeypatch):
    clock = Clock(45)
    monkeypatch.setattr(guard, "time", clock)
    watcher = guard.Guard(check_board(raw_board()), Signals(), 500)
    for _ in range(13 * 24):
        clock.sleep_ms(3_600_000)
        watcher.update(watcher.grow_older())
        assert watcher.blocked == ALL


@pytest.mark.parametrize("chemistry", PRESETS)
def test_each_preset_makes_a_sound_profile(chemistry):
    raw = raw_board(pack={"chemistry": chemistry}, balancing={"start_v": None})
    del raw["protection"]
    profile = check_board(raw)
    assert limit("over-voltage", profile).trip == PRESETS[chemistry]["over-voltage"][1]
    assert limit("under-voltage", profile).sign == -1

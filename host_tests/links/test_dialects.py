"""The encoders against frames that real batteries sent. docs/inverters.md credits the captures."""

import pytest

from firmware.links.dialects import FRAMES, State, encode
from firmware.protection.table import TABLE
from host_tests.links.wire import DBC


def state(dialect, name="PYLON", modules=1, limits=(55.2, 50, 100, 46.4), **others):
    made = State(dialect, name, 280, modules)
    made.charge_v, made.charge_a, made.discharge_a, made.discharge_v = limits
    vars(made).update(others)
    return made


PYLONTECH_IDLE = state(
    "pylontech",
    "PYLON",
    10,
    (53.2, 370, 370, 46),
    soc=0.26,
    measured=(48.66, 0, 33),
    may_charge=True,
    may_discharge=True,
)
PYLONTECH_LOADED = state("pylontech", "PYLON", 4, (53.2, 120, 160, 45), soc=0.9, measured=(49.96, -1.5, 5.5))
BYD = state(
    "victron",
    "BYD",
    1,
    (58.4, 128, 128, 43),
    soc=0.67,
    measured=(53.1, -0.7, 14),
    extremes=(3.306, 3.329, 14, 17),
)
REC = state("victron", "REC", 1, (28.7, 70, 100, 23.1), soc=0.5, measured=(26.1, 0, 29.5))
COMPUTED = state("sma", soc=0.7342, soh=0.98, measured=(52.48, -25.3, 21.5))
HIGH = {"alarms": ["over-voltage"], "warnings": ["over-voltage"], "may_discharge": True}


@pytest.mark.parametrize(
    ("given", "identifier", "expected"),
    [
        (PYLONTECH_IDLE, 0x351, "14 02 74 0E 74 0E CC 01"),
        (PYLONTECH_IDLE, 0x355, "1A 00 64 00"),
        (PYLONTECH_IDLE, 0x356, "02 13 00 00 4A 01"),
        (PYLONTECH_IDLE, 0x359, "00 00 00 00 0A 50 4E"),
        (PYLONTECH_IDLE, 0x35C, "C0 00"),
        (PYLONTECH_IDLE, 0x35E, "50 59 4C 4F 4E 20 20 20"),
        (PYLONTECH_LOADED, 0x351, "14 02 B0 04 40 06 C2 01"),
        (PYLONTECH_LOADED, 0x355, "5A 00 64 00"),
        (PYLONTECH_LOADED, 0x356, "84 13 F1 FF 37 00"),
        (PYLONTECH_LOADED, 0x359, "00 00 00 00 04 50 4E"),
        (BYD, 0x351, "48 02 00 05 00 05 AE 01"),
        (BYD, 0x356, "BE 14 F9 FF 8C 00"),
        (BYD, 0x35E, "42 59 44 00 00 00 00 00"),
        (BYD, 0x373, "EA 0C 01 0D 1F 01 22 01"),
        (REC, 0x351, "1F 01 BC 02 E8 03 E7 00"),
        (REC, 0x355, "32 00 64 00 88 13"),
        (REC, 0x356, "32 0A 00 00 27 01"),
        (COMPUTED, 0x351, "28 02 F4 01 E8 03 D0 01"),
        (COMPUTED, 0x355, "49 00 62 00 AE 1C"),
        (COMPUTED, 0x356, "80 14 03 FF D7 00"),
        (COMPUTED, 0x35A, "AA AA AA 02 AA AA AA 02"),
        (state("sma", measured=(52.48, -25.3, -5.5)), 0x356, "80 14 03 FF C9 FF"),
        (state("pylontech", **HIGH), 0x359, "02 00 02 00 01 50 4E"),
        (state("pylontech", **HIGH), 0x35C, "40 00"),
        (state("sma", alarms=["over-voltage"]), 0x35A, "A5 AA AA 02 AA AA AA 02"),
        (state("sma", warnings=["charge-under-temperature"]), 0x35A, "AA AA AA 02 A9 9A AA 02"),
    ],
)
def test_a_known_frame_is_reproduced(given, identifier, expected):
    assert encode(identifier, given) == bytes.fromhex(expected)


def test_the_byd_capture_agrees_in_the_fields_that_it_defines():
    for identifier, captured in ((0x355, "43 00 64 00 00 00 00 00"), (0x35A, "AA" * 8)):
        ours, theirs = encode(identifier, BYD), bytes.fromhex(captured)
        assert DBC.decode_message(identifier, ours) == DBC.decode_message(identifier, theirs)


@pytest.mark.parametrize("name", [row[0] for row in TABLE if row[-1]])
def test_each_fault_that_blocks_raises_an_alarm(name):
    pairs = DBC.decode_message(0x35A, encode(0x35A, state("sma", alarms=[name])))
    active = [signal for signal, value in pairs.items() if value == "active"]
    assert len(active) == 2
    assert all(signal.endswith("_alarm") for signal in active)
    bits = DBC.decode_message(0x359, encode(0x359, state("pylontech", alarms=[name])))
    assert sum(value for signal, value in bits.items() if signal.endswith("_alarm")) == (name != "imbalance")


@pytest.mark.parametrize("dialect", FRAMES)
def test_what_is_not_known_is_held_back(dialect):
    held = {identifier for identifier in FRAMES[dialect] if encode(identifier, state(dialect)) is None}
    assert held == {0x355, 0x356, 0x373} & set(FRAMES[dialect])


def test_a_value_off_the_scale_saturates():
    given = state("pylontech", soc=1.3, soh=1.1, measured=(400, -9000, 25))
    assert encode(0x355, given) == bytes.fromhex("64006400")
    assert encode(0x356, given)[:4] == bytes.fromhex("FF7F0080")

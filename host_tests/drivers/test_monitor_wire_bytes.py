"""The drivers against bytes that others have published, with no emulator in between."""

import json

import pytest

from firmware.drivers import pec8, pec15
from firmware.drivers.monitor import CHIPS
from host_tests.drivers.monitor_rig import every_channel
from host_tests.shared_data import shared


@pytest.fixture(scope="module")
def vectors():
    return json.loads(shared("hardware/afe-vectors.json").read_text())


def play_back(rig, replies):
    """From now on, these commands get these replies whatever the emulator holds."""
    emulated = rig.wire.write_readinto

    def write_readinto(tx, rx):
        emulated(tx, rx)
        for command, reply in replies.items():
            if tx.startswith(bytes.fromhex(command)):
                rx[len(bytes.fromhex(command)) :] = bytes.fromhex(reply)

    rig.wire.write_readinto = write_readinto


def read_published_cells(rig, replies):
    rig.wait(rig.monitor.start_cells())
    play_back(rig, replies)
    return rig.monitor.read_cells()


def test_the_pecs_are_the_published_ones(vectors):
    new, old = vectors["ltc681x"], vectors["ltc6803"]
    cases = [(pec15, f"{entry['data']} {entry['pec']}") for entry in new["pec_vectors"]]
    cases += [(pec15, entry["bytes"]) for entry in new["commands"] + new["replies"] + new["config_groups"]]
    cases += [(pec8, entry["bytes"]) for entry in old["commands"] + old["config_groups"]]
    for pec, text in cases:
        published = bytearray.fromhex(text)
        size = len(published) - pec.SIZE
        frame = published[:size] + bytes(pec.SIZE)
        pec.seal(frame, 0, size)
        assert frame == published
        assert pec.is_sealed(frame, 0, size)
        frame[0] ^= 0x10
        assert not pec.is_sealed(frame, 0, size)


def test_every_command_sent_is_a_known_one(new_rig, vectors, chip):
    rig = new_rig(chip, [every_channel(chip)], [list(range(1, CHIPS[chip][1] + 1))])
    rig.run(2)
    family = vectors["ltc6803" if chip == "ltc6803" else "ltc681x"]
    known = family["commands"] + family["computed"].get("commands", [])
    names = {bytes.fromhex(entry["bytes"]): entry["name"].removesuffix(" all") for entry in known}
    sent = {names[frame[: rig.monitor.bus.command_size]] for frame in rig.wire.frames}
    expected = "ADCV ADOW ADAX ADSTAT CVST AXST STATST DIAGN CLRCELL CLRAUX CLRSTAT WRCFGA RDCFGA RDCVD"
    assert sent >= set(("STCVAD STOWAD STTMPAD DAGN WRCFG RDCFG" if chip == "ltc6803" else expected).split())


def test_a_measurement_sends_the_published_frames(new_rig):
    rig = new_rig("ltc6811", [every_channel("ltc6811")])
    assert rig.read_cells()
    assert [frame.hex(" ").upper().removesuffix(" FF" * 8) for frame in rig.wire.frames] == [
        "00 01 3D 6E FC 19 16 A4 00 00 BC 4C",  # WRCFGA
        "07 11 C9 C0",  # CLRCELL
        "00 04 07 C2",  # RDCVA, to see it cleared
        "03 60 F4 6C",  # ADCV
        "00 04 07 C2",
        "00 06 9A 94",
        "00 08 5E 52",
        "00 0A C3 04",
    ]


def test_a_published_chain_write_has_its_switches_where_the_driver_puts_them(new_rig, vectors):
    write = vectors["ltc681x"]["chain_write"]
    rig = new_rig("ltc6811", [every_channel("ltc6811")] * 2)
    cells = write["nearest_device_discharge_cells"] + [
        12 + n for n in write["farthest_device_discharge_cells"]
    ]
    rig.monitor.set_bleed(bytearray(cell in cells for cell in range(1, 25)))
    sent, published = rig.wire.frames[-1], bytes.fromhex(write["bytes"])
    assert len(sent) == len(published)
    for part in (slice(0, 4), slice(8, 10), slice(16, 18)):
        assert sent[part] == published[part]


def test_a_published_chain_read_decodes_nearest_chip_first(new_rig, vectors):
    read = vectors["ltc681x"]["chain_read"]
    rig = new_rig("ltc6811", [[10, 11, 12]] * 3)
    assert read_published_cells(rig, {read["command"]: read["reply"]})
    codes = [code for device in read["devices_nearest_first"] for code in device["codes"]]
    assert list(rig.monitor.cell_codes) == codes


def test_bad_stuck_and_cleared_replies_are_no_reading(new_rig, vectors):
    family = vectors["ltc681x"]
    cleared = family["replies"][-1]["bytes"]
    for reply in [family["must_fail_pec"][0]["bytes"], *family["computed"]["must_fail_pec"], cleared]:
        rig = new_rig("ltc6811", [[1, 2, 3]])
        assert not read_published_cells(rig, {"00 04 07 C2": reply})
        assert (rig.monitor.bad_frames == 0) == (reply == cleared)


@pytest.mark.parametrize(("chip", "key"), [("ltc6813", "ltc6813"), ("ltc6811", "ltc6811_computed")])
def test_a_published_status_gives_its_die_temperature_and_low_supply(new_rig, vectors, chip, key):
    status = next(reply for reply in vectors["ltc681x"]["replies"] if reply["group"] == "STATA")
    rig = new_rig(chip, [every_channel(chip)])
    play_back(rig, {"00 10 ED 72": status["bytes"]})
    rig.run(0.75)
    assert rig.monitor.die_dc[0] / 10 == pytest.approx(status[key]["die_celsius"], abs=0.1)
    assert rig.failed() == {"supplies"}


def test_ltc6803_codes_are_unpacked_as_other_drivers_unpack_them(new_rig, vectors):
    reply = vectors["ltc6803"]["computed"]["replies"][0]
    groups = {}
    for number, command in enumerate(["06 D2", "08 F8", "0A F6"]):
        block = bytearray.fromhex(reply["bytes"])[6 * number : 6 * number + 7]
        pec8.seal(block, 0, 6)
        groups[command] = block.hex()
    rig = new_rig("ltc6803", [every_channel("ltc6803")])
    assert read_published_cells(rig, groups)
    assert list(rig.monitor.cell_codes) == [max(round(volts * 1e4), 0) for volts in reply["volts"]]

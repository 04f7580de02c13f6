import json
import zlib

import pytest

from firmware.storage.document import Document


@pytest.fixture
def saved_twice(tmp_path):
    document = Document(str(tmp_path / "state"), "estimate")
    assert document.load() is None
    for data in ("old", "new"):
        list(document.save(data))
    return tmp_path / "state"


def load(folder):
    document = Document(str(folder), "estimate")
    return document.load(), document.was_damaged


def test_the_newest_copy_loads(saved_twice):
    assert load(saved_twice) == ("new", False)


def test_any_damage_to_the_newest_copy_falls_back_to_the_one_before(saved_twice):
    path = saved_twice / "estimate.1"
    sound = path.read_bytes()
    flipped = [sound[:at] + bytes([sound[at] ^ 4]) + sound[at + 1 :] for at in range(len(sound))]
    for damaged in [*flipped, *(sound[:size] for size in range(len(sound))), sound + b"\0", b"\xff" * 99]:
        path.write_bytes(damaged)
        assert load(saved_twice) == ("old", True)


@pytest.mark.parametrize("content", [{"format": 2, "sequence": 9, "data": 1}, {"format": 1}, [], 7])
def test_a_sound_file_of_another_shape_is_not_used(saved_twice, content):
    body = json.dumps(content).encode()
    (saved_twice / "estimate.1").write_bytes(b"%08x\n%s" % (zlib.crc32(body), body))
    assert load(saved_twice) == ("old", True)


def test_the_next_save_replaces_the_damaged_copy_and_keeps_the_good_one(saved_twice):
    (saved_twice / "estimate.1").write_bytes(b"")
    good = (saved_twice / "estimate.0").read_bytes()
    document = Document(str(saved_twice), "estimate")
    document.load()
    list(document.save("newer"))
    assert load(saved_twice) == ("newer", False)
    assert (saved_twice / "estimate.0").read_bytes() == good

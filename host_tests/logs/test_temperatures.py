import numpy as np
import pytest

from host_tests.logs.samples import assert_same, notes, pulses, read_saved

LOG = pulses()


def with_column(heading, values):
    return LOG.drop(columns="temperature_c").assign(**{heading: values})


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("Temperature (C)_1", 24.5),
        ("Aux_Temperature(°F)_2", 76.1),
        ("Auxiliary channel TU1 T(°C)", 24.5),
        ("Temperature A1", 24.5),
    ],
)
def test_a_makers_spelling_is_read(heading, value, tmp_path):
    log = read_saved(tmp_path, with_column(heading, value))
    assert_same(log, LOG)
    assert not notes(log)


def test_kelvins_without_a_unit_are_read_as_such_also_after_empty_rows(tmp_path, any_chunk_size):
    known = np.where(LOG.index < 60, np.nan, 1)
    log = read_saved(tmp_path, with_column("Temperature", 297.65 * known))
    assert_same(log, LOG.assign(temperature_c=24.5 * known))
    assert "read as kelvins" in notes(log)


@pytest.mark.parametrize(("heading", "value"), [("Temp", 68.5), ("Temp", 245), ("temperature_c", 297.65)])
def test_a_hot_reading_is_kept_and_noted_once(heading, value, tmp_path, any_chunk_size):
    log = read_saved(tmp_path, with_column(heading, value + LOG.index // 25))
    assert log.temperature_c[0] == value
    assert notes(log).count("--temperature-unit") == 1


def test_a_hot_test_in_celsius_gets_no_note(tmp_path):
    assert not notes(read_saved(tmp_path, LOG.assign(temperature_c=60)))


def test_the_flag_settles_the_unit(tmp_path):
    assert_same(read_saved(tmp_path, LOG.assign(temperature_c=76.1), temperature_unit="F"), LOG)
    assert not notes(read_saved(tmp_path, with_column("Temp", 80), temperature_unit="C"))


def test_an_unread_temperature_is_noted_if_there_is_no_other(tmp_path):
    written = with_column("Can temp (°C)", 24.5)
    assert "--column 'temperature=Can temp (°C)'" in notes(read_saved(tmp_path, written))
    assert not notes(read_saved(tmp_path, written, column=[("temperature", "Can temp (°C)")]))
    assert not notes(read_saved(tmp_path, written.assign(temperature_c=20)))
    assert not notes(read_saved(tmp_path, with_column("Attempt", 1)))

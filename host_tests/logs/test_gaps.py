"""Long intervals under load."""

import numpy as np
import pandas as pd
import pytest

from host_tests.logs.samples import assert_same, notes, pulses, read_saved


def paused(log, *rows, seconds=720):
    """`log` with a pause before each of `rows`."""
    return log.assign(time_s=log.time_s + seconds * np.isin(log.index, rows).cumsum())


def discharge(*intervals_s):
    time_s = np.cumsum([0, *intervals_s])
    return pd.DataFrame({"time_s": time_s, "current_a": -1.0, "voltage_v": 4 - time_s / time_s[-1]})


@pytest.mark.parametrize("row", [1, 24, 25, 26, 119])
def test_a_gap_under_load_is_counted_and_noted_wherever_it_lies(row, tmp_path, any_chunk_size):
    written = paused(discharge(*[1] * 119), row, seconds=719)
    log = read_saved(tmp_path, written)
    assert_same(log, written)
    assert f"12.0 min before line {row + 2} (at {row + 719} s) counts as 0.2 Ah." in notes(log)
    assert "pass --max-gap-s 400." in notes(log)


def test_gaps_side_by_side_are_both_noted(tmp_path, any_chunk_size):
    assert "2 gaps with 1.001 Ah in all" in notes(read_saved(tmp_path, paused(pulses(), 14, 15)))


def test_small_gaps_are_noted_once_they_add_up(tmp_path):
    hour = discharge(*[1] * 3600)
    assert not notes(read_saved(tmp_path, paused(hour, 100, seconds=20)))
    assert "3 gaps" in notes(read_saved(tmp_path, paused(hour, 100, 200, 300, seconds=20)))


def test_the_flag_empties_longer_intervals_alone(tmp_path, any_chunk_size):
    written = paused(pulses(), 15, 50)
    log = read_saved(tmp_path, written, max_gap_s=400)
    assert_same(log, written.assign(current_a=written.current_a.mask(written.index.isin([15, 50]), 0)))
    assert log.attrs["notes"] == ["1.001 Ah was not counted, in 2 intervals of over 400 s (--max-gap-s)."]


@pytest.mark.parametrize(
    ("sparse_s", "advice"), [(500, "pass --max-gap-s 550."), (900, "write 0 as that line's current")]
)
def test_the_advice_spares_a_sparse_part_of_the_log(sparse_s, advice, tmp_path):
    log = discharge(*[1] * 20, 720, *[1] * 20, *[sparse_s] * 6)
    assert advice in notes(read_saved(tmp_path, log))


NO_GAPS = {
    "a pause at rest": paused(pulses(), 25),
    "an offset at rest": paused(pulses().assign(current_a=0.002, voltage_v=3.3), 25),
    "sparse": discharge(*[600] * 12),
    "dense at a step's start": discharge(*([0.1] * 20 + [300] * 4) * 3),
    "each step's ends alone": discharge(*[3600, 0.01, 600, 0.01] * 4),
    "two rows": discharge(3600),
    "counted by a board": paused(pulses(), 15).assign(soc=0.5, soc_sigma=0.01),
}


@pytest.mark.parametrize("name", NO_GAPS)
def test_other_long_intervals_get_no_note(name, tmp_path, any_chunk_size):
    assert "gap" not in notes(read_saved(tmp_path, NO_GAPS[name]))

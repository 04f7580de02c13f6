import numpy as np
import pandas as pd
import pytest

from host_tests.logs.samples import notes, read_saved
from host_tools.errors import CellwiseError


def read_times(folder, heading, times, **settings):
    return read_saved(folder, pd.DataFrame({heading: times, "current_a": 0.0, "voltage_v": 3.3}), **settings)


@pytest.mark.parametrize(
    ("heading", "times", "expected_s"),
    [
        ("Test Time", ["29:20:19.5", "1d 05:20:21", "1.05:20:22"], [105619.5, 105621, 105622]),
        ("Time", ["0:00:01:500", "0:00:02:000"], [1.5, 2]),
        ("Time", ["11:59:59 PM", "12:00:01 AM"], [86399, 86401]),
        ("Step Time (s)", [1, 2, 1, 3], [1, 2, 3, 5]),
        ("Timestamp", ["2024-10-27T02:59:59+02:00", "2024-10-27T02:00:01.5+01:00"], [0, 2.5]),
        ("Timestamp", ["2024/3/4 23:59:59", "2024/3/5"], [0, 1]),
        ("Timestamp", ["4 Mar 2024 10:00:00", "4 Mar 2024 10:00:07"], [0, 7]),
        ("Date", ["3/12/24 11:59:59 PM", "3/13/24 12:00:00 AM"], [0, 1]),
        ("Date", ["01/02/2024 23:59:59", "02/02/2024 00:00:00"], [0, 1]),
        ("Date", ["01/02/2024 23:59:59", "01/03/2024 00:00:00"], [0, 1]),
        ("Date", ["01.02.2024 00:00", "01.03.2024 00:00"], [0, 29 * 86400]),
        ("Date", [45000.5, 45000.51], [0, 864]),
        ("timestamp", [1_700_000_000_000, 1_700_000_000_250], [0, 0.25]),
        ("time_s", [1_700_000_000, 1_700_000_001], [1_700_000_000, 1_700_000_001]),
    ],
)
def test_times_become_seconds(heading, times, expected_s, tmp_path):
    assert read_times(tmp_path, heading, times).time_s.tolist() == pytest.approx(expected_s, abs=1e-5)


@pytest.mark.parametrize(
    ("times", "flag", "value", "expected_s"),
    [
        ([0, 1000, 2000], "time_unit", "ms", [0, 1, 2]),
        ([0, 0.001, 0.002], "time_unit", "h", [0, 3.6, 7.2]),
        (["20:19.7", "21:19.7"], "time_unit", "s", [1219.7, 1279.7]),
        (["01/02/2024 10:00", "02/03/2024 10:00"], "date_order", "mdy", [0, 32 * 86400]),
    ],
)
def test_a_time_in_doubt_names_the_flag_that_settles_it(times, flag, value, expected_s, tmp_path):
    with pytest.raises(CellwiseError, match="--" + flag.replace("_", "-")):
        read_times(tmp_path, "Time", times)
    assert read_times(tmp_path, "Time", times, **{flag: value}).time_s.tolist() == pytest.approx(expected_s)


def test_dates_whose_seconds_a_spreadsheet_dropped_are_refused(tmp_path):
    with pytest.raises(CellwiseError, match="lost their seconds"):
        read_times(tmp_path, "Date", ["5/18/2022 16:27"] * 3 + ["5/18/2022 16:28"] * 3)


def test_rows_that_repeat_a_time_are_all_kept_in_rising_order(tmp_path, any_chunk_size):
    times_s = np.arange(120) // 4
    log = read_times(tmp_path, "time_s", times_s)
    assert (np.diff(log.time_s) > 0).all()
    assert log.time_s.tolist() == pytest.approx(times_s, abs=1e-5)
    assert "repeats in 90 rows" in notes(log)

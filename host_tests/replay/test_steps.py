import numpy as np
import pandas as pd
import pytest

from host_tests.logs.samples import pulses
from host_tools.replay.steps import Stepper

DT, MEAN, CURRENT, VALID, FIRST_VOLTAGE = range(5)


def inputs(log, chunk_rows=10_000):
    stepper = Stepper()
    chunks = (stepper.steps(log[start : start + chunk_rows]) for start in range(0, len(log), chunk_rows))
    return np.vstack([steps.inputs for steps in chunks if steps])


def uneven():
    random = np.random.default_rng(1)
    time_s = np.cumsum(random.choice([0.05, 0.1, 0.3, 7], 300))
    log = pulses(300, cells=2).assign(time_s=time_s, current_a=random.normal(0, 3, 300))
    log.loc[[0, 1, *range(100, 120)], ["cell2_v", "temperature_c"]] = np.nan
    return log


@pytest.mark.parametrize(("period_s", "step_s"), [(0.1, 1), (0.25, 1), (0.99, 0.99), (30, 30)])
def test_a_step_is_a_second_or_a_row(period_s, step_s):
    assert inputs(pulses(period_s=period_s))[1:, DT] == pytest.approx(step_s)


def test_each_step_carries_the_charge_of_its_rows():
    log = uneven()
    steps = inputs(log)
    ends_s = log.time_s[2] + np.cumsum(steps[:, DT])
    counted_as = (log.current_a * log.time_s.diff())[3:].cumsum()
    assert np.cumsum(steps[:, DT] * steps[:, MEAN])[1:] == pytest.approx(
        np.interp(ends_s[1:], log.time_s[3:], counted_as)
    )
    assert steps[:, CURRENT] == pytest.approx(np.interp(ends_s, log.time_s, log.current_a))


@pytest.mark.parametrize("chunk_rows", [2, 7, 64])
def test_steps_do_not_depend_on_the_chunks(chunk_rows):
    assert inputs(uneven(), chunk_rows) == pytest.approx(inputs(uneven()))


@pytest.mark.parametrize(("name", "value"), [("cell2_v", np.nan), ("cell1_v", 0.0), ("current_a", np.nan)])
def test_a_bad_reading_marks_its_step_invalid_and_goes_no_further(name, value):
    log = pulses(cells=2)
    log.loc[15, name] = value
    steps = inputs(log)
    assert np.flatnonzero(steps[:, VALID] == 0).tolist() == [15]
    assert np.isfinite(steps).all()
    assert steps[15, MEAN] == (0 if name == "current_a" else -2.5)


def test_each_cell_takes_the_nearest_live_sensor():
    sensors = pd.DataFrame(
        {"temperature1_c": [np.nan, 10, 10, np.nan], "temperature2_c": [np.nan, 30, -273, np.nan]}
    )
    steps = inputs(pulses(4, cells=4).join(sensors))
    assert steps[:, FIRST_VOLTAGE + 4 :].tolist() == [[25] * 4, [10, 10, 30, 30], [10] * 4, [10] * 4]

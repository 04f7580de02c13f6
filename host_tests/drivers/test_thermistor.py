import math

import pytest

from firmware.drivers.thermistor import OPEN, SHORTED, Thermistor


@pytest.mark.parametrize(
    ("r25_ohm", "beta_k", "series_ohm"), [(1e4, 3435, 1e4), (1e4, 3950, 1e4), (1e5, 4250, 47e3)]
)
def test_the_table_follows_the_beta_equation(r25_ohm, beta_k, series_ohm):
    thermistor = Thermistor(r25_ohm, beta_k, series_ohm)
    for celsius in range(-40, 126):
        ohm = r25_ohm * math.exp(beta_k * (1 / (celsius + 273.15) - 1 / 298.15))
        ratio = round(1e4 * ohm / (ohm + series_ohm))
        assert thermistor.temperature_dc(ratio) == pytest.approx(10 * celsius, abs=2)


@pytest.mark.parametrize(("volts", "celsius"), [(2.6572, -20), (1.5, 25), (0.6889, 60)])
def test_worked_examples(volts, celsius):
    assert Thermistor(1e4, 3435, 1e4).temperature_dc(round(volts / 3 * 1e4)) == pytest.approx(
        10 * celsius, abs=1
    )


@pytest.mark.parametrize("series_ohm", [100, 1e4, 1e6])
def test_every_ratio_has_an_answer_and_the_rails_are_faults(series_ohm):
    thermistor = Thermistor(1e4, 3950, series_ohm)
    answers = [thermistor.temperature_dc(ratio) for ratio in range(10_100)]
    assert answers == sorted(answers, reverse=True)
    assert (answers[10], answers[9990]) == (SHORTED, OPEN)

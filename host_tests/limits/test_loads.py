from itertools import product

import numpy as np
import pytest

from host_tests.limits.loads import AMBIENTS_C, HABITS, START_SOC, draw
from host_tests.limits.rig import Rig

CASES = [(c, way, t) for c, way in product(("lfp", "nmc"), AMBIENTS_C) for t in AMBIENTS_C[way]]


@pytest.mark.parametrize(("chemistry", "way", "ambient_c"), CASES)
@pytest.mark.parametrize(("index", "habit"), [(0, "follow"), (2, "hold")])
def test_a_load_at_the_limit_nears_the_warning_level_and_stays_inside(
    chemistry, way, ambient_c, index, habit
):
    soc = {"charge": 0.95, "discharge": 0.1}[way]
    rig = Rig(chemistry, soc, ambient_c, cells=3).start()
    assert 0 < draw(rig, way, index, habit, 300) < (0.02 if habit == "follow" else 0.4)


@pytest.mark.parametrize(
    ("chemistry", "way", "soc", "ambient_c"),
    [("nmc", "charge", 0.85, 25), ("nmc", "discharge", 0.2, 25), ("nmc", "discharge", 0.5, 0)],
)
def test_the_limit_is_most_of_what_the_cells_could_take(chemistry, way, soc, ambient_c):
    rig = Rig(chemistry, soc, ambient_c, cells=3).start()
    shares = []
    draw(rig, way, 1, "pulse", 10, shares)
    assert 0.55 < shares[0] < 1


@pytest.mark.parametrize("soc", [0.2, 0.5, 0.85])
def test_a_warm_lfp_pack_has_its_whole_rating_along_the_plateau(soc):
    outlook = Rig("lfp", soc).start().outlook
    assert outlook.charge_a == outlook.discharge_a == [18, 18, 18]


@pytest.mark.slow
@pytest.mark.parametrize(("chemistry", "way", "ambient_c"), CASES)
def test_every_habit_of_load_stays_inside(chemistry, way, ambient_c):
    for seed, (index, habit) in enumerate(product(range(3), HABITS), 100):
        error = np.random.default_rng(seed).uniform(-0.02, 0.02)
        rig = Rig(chemistry, START_SOC[way], ambient_c, seed=seed).start(error)
        assert draw(rig, way, index, habit, 600) > 0, (index, habit)

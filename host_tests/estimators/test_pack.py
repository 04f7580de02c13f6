from types import SimpleNamespace

import pytest

from firmware.estimators.interface import Sample
from firmware.estimators.pack import PackEstimate


def update(pack, socs, capacities_ah=(100, 100), current_a=0.0):
    estimator = SimpleNamespace(
        soc=lambda: list(socs),
        soc_sigma=lambda: [0.01] * len(socs),
        capacity_ah=lambda: list(capacities_ah),
        current_offset_a=lambda: 0.0,
    )
    sample = Sample(len(socs))
    sample.dt_s, sample.mean_current_a = 1.0, current_a
    pack.update(estimator, sample)
    return pack


@pytest.mark.parametrize(
    ("socs", "capacities_ah", "soc", "capacity_ah"),
    [
        ((0.4, 0.6), (100, 100), 0.5, 80),
        ((0.0, 0.2), (100, 100), 0.0, 80),
        ((0.9, 1.0), (100, 100), 1.0, 90),
        ((0.5, 0.5), (100, 60), 0.5, 60),
        ((0.0, 1.0), (100, 100), 0.0, 0),
    ],
)
def test_the_pack_holds_what_its_limiting_cells_allow(socs, capacities_ah, soc, capacity_ah):
    pack = update(PackEstimate(), socs, capacities_ah)
    assert (pack.soc, pack.capacity_ah) == pytest.approx((soc, capacity_ah))
    assert (pack.soc_min, pack.soc_max) == (min(socs), max(socs))


def test_the_shown_soc_catches_up_slowly_and_never_against_the_current():
    pack = update(PackEstimate(), (0.5, 0.5))
    assert update(pack, (0.8, 0.8), current_a=-10).soc_shown == 0.5
    assert update(pack, (0.8, 0.8)).soc_shown == pytest.approx(0.5005)
    for _ in range(1500):
        update(pack, (0.8, 0.8))
    assert pack.soc_shown == pytest.approx(0.8, abs=0.001)

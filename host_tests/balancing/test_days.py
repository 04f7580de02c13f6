import pytest

from host_tests.balancing.days import live


@pytest.mark.parametrize("chemistry", ["lfp", "nmc"])
def test_charge_levels_a_pack_that_is_never_full_and_wastes_nothing(chemistry):
    spread, bled = live(chemistry, "charge", 0.7, 1)
    assert spread < 0.09  # from 0.1
    assert bled < 0.0425  # the cells' mean lead at the start


def test_charge_leaves_a_level_pack_alone():
    assert live("lfp", "charge", 0.7, 1, imbalance=0)[1] == 0

import pytest

from firmware.estimators.cell_model import CellModel
from firmware.estimators.cell_profile import check_cell, scale_cell
from firmware.schema import ProfileError
from host_tests.estimators.rig import LFP, NMC
from host_tools.profiles import load_cell


@pytest.mark.parametrize(
    ("section", "key", "value", "message"),
    [
        ("ocv", "voltage_v", [3.0, 3.3], "ocv.voltage_v has 2 items"),
        ("ocv", "voltage_v", [3.3] * 52, r"ocv.voltage_v\[1\]"),
        ("ocv", "soc", [0.1 + n / 100 for n in range(52)], "ocv.soc must reach"),
        ("resistance", "activation_k", -1, "resistance.activation_k"),
        ("hysteresis", "width", 0.1, "hysteresis.width is not a known key"),
        ("covered", "coldest_c", 100, "covered.coldest_c"),
    ],
)
def test_an_error_names_the_key(section, key, value, message):
    cell = load_cell(LFP)
    cell[section][key] = value
    with pytest.raises(ProfileError, match=message):
        check_cell(cell)


def test_a_larger_cell_drops_the_same_voltage_at_the_same_c_rate():
    cell = load_cell(LFP)
    small, large = CellModel(cell), CellModel(check_cell(scale_cell(cell, 280.0)))
    drops_v = [model.resistance_ohm(0.5, 10, 30) * model.capacity_ah for model in (small, large)]
    assert drops_v[0] == pytest.approx(drops_v[1])
    assert cell == load_cell(LFP)


@pytest.mark.parametrize(("name", "empty_v", "full_v"), [(LFP, 2.5, 3.5), (NMC, 2.8, 4.15)])
def test_shipped_profiles_reach_their_ends_and_behave_like_cells(name, empty_v, full_v):
    model = CellModel(load_cell(name))
    assert model.ocv_v(0) < empty_v
    assert model.ocv_v(1) > full_v
    assert model.soc_at(model.ocv_v(0.37)) == pytest.approx(0.37)
    assert (
        model.resistance_ohm(0.5, 0, 10)
        > model.resistance_ohm(0.5, 25, 10)
        > model.resistance_ohm(0.5, 25, 0)
    )
    assert "doi:" in model.profile["credit"]

import math
import subprocess
import sys
from types import SimpleNamespace

import pytest

from firmware.balancing import create_balancer
from firmware.measurement.signals import Signals
from host_tests.limits.told import Told
from host_tools.profiles import SOURCE_ROOT

FLAT_V = [3.3] * 4
TOP_V = [3.40, 3.45, 3.50, 3.41]  # the voltage method bleeds cells 2 and 3


class Rig:
    """By the estimate, cells 1 and 4 lead."""

    def __init__(self, method, **settings):
        self.told = told = Told("lfp")
        told.socs = [0.68, 0.60, 0.61, 0.66]
        told.board["balancing"].update(settings, method=method)
        self.readings = SimpleNamespace(cell_codes=[0] * 4, current_ma=0, is_trusted=True)
        self.estimation = SimpleNamespace(estimator=told, pack=told.pack, steps=600)
        self.signals = Signals()
        self.signals.hottest_die.set(400)
        self.balancer = create_balancer(told.board, self.readings, self.signals, self.estimation)

    def bled(self, cell_v, is_estimating=True, updates=2):
        self.readings.cell_codes = [round(v * 10000) for v in cell_v]
        for _ in range(updates):
            self.told.pack.soc_mean += 1e-6 * is_estimating
            self.balancer.update()
        return [cell + 1 for cell, wanted in enumerate(self.balancer.wanted) if wanted]


def test_voltage_bleeds_the_high_cells_only_near_the_top_and_at_a_small_current():
    rig = Rig("voltage")
    assert rig.bled([3.30, 3.35, 3.39, 3.30]) == []
    assert rig.bled(TOP_V) == [2, 3]
    rig.readings.current_ma = 2000
    assert rig.bled(TOP_V) == []


def test_voltage_keeps_a_bleeding_cell_through_the_hysteresis_band():
    rig = Rig("voltage")
    assert [rig.bled([3.45, v, 3.45, 3.45]) for v in (3.465, 3.471, 3.465, 3.459)] == [[], [2], [2], []]


def test_charge_bleeds_on_the_plateau_and_under_load():
    rig = Rig("charge")
    rig.readings.current_ma = 6000
    assert rig.bled(FLAT_V) == [1, 4]


def test_charge_keeps_a_bleeding_cell_through_its_band():
    rig, bled = Rig("charge"), []
    for lead in (0.025, 0.028, 0.025, 0.021):
        rig.told.socs = [0.6 + lead, 0.6, 0.6, 0.6]
        bled.append(rig.bled(FLAT_V))
    assert bled == [[], [1], [1], []]


def test_charge_spares_a_small_cell_and_one_whose_voltage_disagrees():
    rig = Rig("charge")
    assert rig.bled([3.28, 3.3, 3.3, 3.3]) == [4]
    rig.told.capacities_ah[3] = 5.0
    assert rig.bled(FLAT_V) == [1]


def test_charge_bleeds_nothing_while_a_cell_reads_low():
    assert Rig("charge").bled([3.3, 3.3, 2.9, 3.3]) == []


@pytest.mark.parametrize(("method", "cell_v", "first"), [("voltage", TOP_V, 3), ("charge", FLAT_V, 1)])
def test_both_obey_the_limits_on_cells_heat_and_die(method, cell_v, first):
    assert Rig(method, max_cells=1).bled(cell_v) == [first]
    assert Rig(method, max_heat_w=2).bled(cell_v) == [first]
    assert Rig(method, enabled=False).bled(cell_v) == []
    rig, counts = Rig(method), []
    for die_dc in (699, 700, 660, 649, None):
        rig.signals.hottest_die.set(die_dc)
        counts.append(len(rig.bled(cell_v)))
    assert counts == [2, 0, 0, 2, 0]


DOUBTS = {
    "unsure": lambda rig: rig.told.sigmas.__setitem__(2, 0.031),
    "nan sigma": lambda rig: rig.told.sigmas.__setitem__(2, math.nan),
    "nan soc": lambda rig: rig.told.socs.__setitem__(2, math.nan),
    "low": lambda rig: rig.told.socs.__setitem__(1, 0.25),
    "level": lambda rig: setattr(rig.told, "socs", [0.6] * 4),
    "raises": lambda rig: setattr(rig.told, "soc", lambda: 1 / 0),
    "just started": lambda rig: setattr(rig.estimation, "steps", 5),
    "gone": lambda rig: setattr(rig.estimation, "estimator", None),
}
CLOSE_V = [3.450, 3.455, 3.475, 3.450]  # by voltage, cell 3 alone


@pytest.mark.parametrize("doubt", DOUBTS)
def test_charge_falls_back_on_voltage(doubt):
    rig = Rig("charge")
    assert rig.bled(CLOSE_V) == [1, 4]
    DOUBTS[doubt](rig)
    assert rig.bled(CLOSE_V, updates=1) == [3]


def test_charge_never_acts_on_an_estimate_that_stands_still():
    rig = Rig("charge")
    assert rig.bled(FLAT_V, is_estimating=False) == []
    assert rig.bled(FLAT_V) == [1, 4]
    assert rig.bled(FLAT_V, is_estimating=False) == []


def test_charge_forgets_its_choice_while_the_readings_are_in_doubt():
    rig = Rig("charge")
    assert rig.bled(FLAT_V) == [1, 4]
    rig.readings.is_trusted = False
    assert rig.bled(FLAT_V) == []


def test_the_charge_method_is_not_loaded_with_the_package():
    code = "import sys, firmware.balancing; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=SOURCE_ROOT, text=True).split()
    assert "firmware.balancing.highest_voltage" in loaded
    assert "firmware.balancing.most_charge" not in loaded

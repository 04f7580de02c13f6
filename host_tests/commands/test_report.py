import re

import pytest

from host_tests.logs.samples import pulses
from host_tools.cli import main
from host_tools.logs import write_log

SIMULATED = pulses(cells=2).assign(
    **dict.fromkeys(("soc", "soc_true", "cell1_soc", "cell2_soc", "cell1_bleed", "cell2_bleed"), 0.5),
    soc_sigma=0.01,
    r_v2=1e-6,
    charge_switch=1,
    faults="",
    warnings="cold:1",
)


def headings(log, folder):
    assert main(["report", str(log), "--out", str(folder / "r.html")]) == 0
    return re.findall("<h2>(.*?)</h2>", (folder / "r.html").read_text("utf-8"))


@pytest.mark.parametrize(
    ("log", "expected"),
    [
        (pulses(1), "Current, Voltage, Temperature"),
        (
            SIMULATED,
            "Faults, Warnings, Current, Cell voltages, State of charge, SOC error, Imbalance, Temperature, "
            "Balancing, Switches, Live Q and R",
        ),
    ],
)
def test_a_log_gets_a_section_for_each_thing_it_holds(log, expected, tmp_path):
    write_log(log, tmp_path / "log.csv")
    assert ", ".join(headings(tmp_path / "log.csv", tmp_path)) == expected


def test_a_simulated_log_replays_and_its_result_is_reported(tmp_path):
    log, result = tmp_path / "log.csv", tmp_path / "result.csv"
    write_log(SIMULATED, log)
    assert main(["replay", str(log), "--cell", "a123-26650", "--out", str(result)]) == 0
    assert {"State of charge", "Imbalance", "Capacity"} <= set(headings(result, tmp_path))

"""Cyclers' exports: recorded ones, and the other layouts that their makers write."""

import json

import numpy as np
import pytest

from host_tests.logs.samples import assert_same, notes, pulses, read_saved
from host_tests.shared_data import shared
from host_tools.logs import LogReader, read_log

EXPORTS = [
    *("arbin_a123_ocv.csv", "arbin_cs2_35.xlsx", "arbin_fastcharge.csv", "basytec_sample.txt"),
    *(
        "biologic_btlab.txt",
        "digatron_hg2_c20.csv",
        "maccor_diag.078",
        "neware_flat.csv",
        "neware_nested.csv",
    ),
]


@pytest.mark.parametrize("name", EXPORTS)
def test_a_recorded_export_reads_as_expected(name):
    expected = json.loads(shared("data/exports/expected.json").read_bytes())["files"][name]
    reader = LogReader(shared(f"data/exports/{name}"))
    log = reader.read()

    assert len(log) == expected["rows"]
    assert (np.diff(log.time_s) > 0).all()
    for row, end in ((0, "first"), (-1, "last")):
        assert log.iloc[row][list(expected[end])].to_dict() == pytest.approx(expected[end], abs=2e-6)
    for column in ("current_a", "voltage_v"):
        ends = [expected[f"{column}_min"], expected[f"{column}_max"]]
        assert [log[column].min(), log[column].max()] == pytest.approx(ends, abs=1e-8)
    chosen = {name.split("_")[0]: column.heading for name, column in reader.header.columns.items()}
    assert {role: chosen.get(role) for role in expected["columns"]} == expected["columns"]


@pytest.mark.parametrize("name", ["biologic_btlab.txt", "basytec_sample.txt", "maccor_diag.078"])
def test_an_export_from_a_european_pc_reads_the_same(name, tmp_path):
    path = shared(f"data/exports/{name}")
    text = path.read_text("utf-8").replace("\ufffd", "°").replace(".", ",")
    assert_same(read_saved(tmp_path, text.encode("cp1252")), read_log(path))


def test_nested_neware_padded_by_a_spreadsheet_reads_the_same(tmp_path):
    path = shared("data/exports/neware_nested.csv")
    lines = [line + "," * (21 - line.count(",")) for line in path.read_text().splitlines()]
    assert_same(read_saved(tmp_path, "\r\n".join(lines).replace(",", ";").replace(".", ",")), read_log(path))


# A header, and a row to be filled from the sample log.
LAYOUTS = {
    "arbin 8": (
        "Data Point,Date Time,Test Time (s),Step Time (s),Current (A),Voltage (V),Aux_Temperature_1 (C)",
        "1,\t09/20/2024 08:32:34.558,{s},0,{a},{v},24.5",
    ),
    "maccor in milli-units, unsigned": (
        "Today's Date\t03/28/2022\n\nRec#\tStep\tTestTime\tStepTime\tmAmps\tVolts\tState\tTemp 1",
        "1\t1\t  0d {clock}.00\t  0d 00:00:00.00\t{size_ma}\t{mv}\t{state}\t24.5",
    ),
    "maccor in minutes": (
        "Rec\tCycle\tTest Time (min)\tCurrent\tVoltage\tMD\tEVTemp (C)",
        "1\t0\t{min}\t{size_a}\t{v}\t{state}\t24.5",
    ),
    "maccor in unnamed minutes": (
        "Rec#\tTestTime\tAmps\tVolts\tDPt Time\tTemp 1",
        "1\t{min}\t{a}\t{v}\t08/23/2021 {clock}\t24.5",
    ),
    "neware 7": (
        "Cycle ID,Cap_Chg(mAh)\n,Step ID,Step Type\n,,Record ID,Time(h:min:s.ms),Voltage(mV),Current(mA),"
        "Temperature(℃),Realtime\n1,22.5\n,1,Rest",
        ",,1,0:00:0{step}.000,{mv},{ma},24.5,2022-05-18 {clock}",
    ),
    "neware, abbreviated": (
        "Record ID,Time(H:M:S:ms),Vol(mV),Cur(mA),Temperature(?)",
        "1,{clock}:000,{mv},{ma},24.5",
    ),
    "ec-lab with a reference electrode": (
        "time/s\tEwe/V\tEce/V\tEwe-Ece/V\tI/mA\tTemperature/°C",
        "{s}\t3.4\t0.1\t{v}\t{ma}\t24.5",
    ),
    "neware in chinese": (
        "数据序号,时间,总时间,电流(mA),电压(V),温度1(℃)",
        "1,0:00:0{step},{clock},{ma},{v},24.5",
    ),
    "basytec in hours, spaced": ("~Test\n~Time[h] Line U[V] I[A] T1[°C]", "{h} 3  {v} {a} 24.5"),
    "ec-lab": (
        "EC-Lab ASCII FILE\nmode\ttime/s\tcontrol/mA\tEwe/V\t<I>/mA\tTemperature/°C",
        "1\t{s}\t9\t{v}\t{ma}\t24.5",
    ),
    "digatron": ("Step,Program Duration#s,Voltage#V,Current#A,Tenv#degC,T1#degC", "1,{s},{v},{a},20,24.5"),
    "bdf": ("Test Time / s,Voltage / V,Current / A,Ambient Temperature / degC", "{s},{v},{a},24.5"),
    "bdf for machines": (
        "unix_time_second,test_time_second,voltage_volt,current_ampere,temperature_t1_celsius",
        "1700000000,{s},{v},{a},24.5",
    ),
    "fahrenheit": ("millis;I (µA);U (mV);Temp (°F)", "{ms};{ua};{mv};76.1"),
    "units row": ("Time,Current,Voltage,Temperature\nmin,mA,mV,K", "{min},{ma},{mv},297.65"),
    "date beside time": ("Date,Time,Amps,Volts,Temp", "24.12.2023,{clock},{a},{v},24.5"),
}


def export(name):
    header, row = LAYOUTS[name]
    lines = [header]
    for s, a, v, _ in pulses().itertuples(index=False):
        times = {"s": s, "ms": 1000 * s, "min": s / 60, "h": s / 3600, "step": int(s % 10)}
        currents = {"a": a, "ma": 1000 * a, "ua": 1e6 * a, "size_a": abs(a), "size_ma": abs(1000 * a)}
        state, clock = "DRC"[int(np.sign(a)) + 1], f"00:{s // 60:02.0f}:{s % 60:02.0f}"
        lines.append(row.format(**times, **currents, v=v, mv=1000 * v, state=state, clock=clock))
    return "\r\n".join(lines).encode("gb18030" if "chinese" in name else "utf-8")


@pytest.mark.parametrize("name", LAYOUTS)
def test_other_layouts_read_alike(name, tmp_path, any_chunk_size):
    assert_same(read_saved(tmp_path, export(name)), pulses())


def test_a_sign_taken_from_the_state_is_noted(tmp_path):
    assert "made negative" in notes(read_saved(tmp_path, export("maccor in minutes")))


def test_one_electrodes_potential_is_noted(tmp_path):
    assert "'Ewe-Ece/V'" in notes(read_saved(tmp_path, "time/s\tEwe/V\tEce/V\tI/mA\n0\t3.4\t0.1\t0\n"))


def test_cells_and_sensors_numbered_from_zero_are_numbered_from_one(tmp_path):
    log = read_saved(
        tmp_path, "time_s,current_a,Cell 1 (mV),Cell 0 (mV),temp0,SOC (%)\n0,0,3310,3300,21,55\n"
    )
    assert log.iloc[0].to_dict() == pytest.approx(
        {"time_s": 0, "current_a": 0, "cell1_v": 3.3, "cell2_v": 3.31, "temperature1_c": 21}
    )

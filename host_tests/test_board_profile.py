import json

import pytest

from firmware.board_profile import check_board
from firmware.schema import ProfileError
from host_tests.bench import raw_board
from host_tools.errors import CellwiseError
from host_tools.profiles import BOARDS, CELLS, load_board

NAN = float("nan")


@pytest.mark.parametrize("path", sorted(BOARDS.glob("*.json")), ids=lambda path: path.stem)
def test_a_shipped_profile_loads_and_can_be_checked_again(path):
    board, _ = load_board(path.stem)
    assert board["name"] == path.stem
    assert check_board(json.loads(json.dumps(board))) == board


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"format": 2}, "format is 2"),
        ({"pack": {"capacity_ah": NAN}}, r"pack.capacity_ah is nan; it must be a number from 0.001"),
        ({"pack": {"capacity_ah": "6"}}, "pack.capacity_ah is '6'"),
        ({"pack": {"max_discharge_a": 40}}, r"trip_a is 80, but the current sensor reads only up to 52.5 A"),
        ({"periods": {"cells_ms": 5000}}, "periods.cells_ms is 5000; it must be a whole number from 150"),
        ({"switches": {"charge_pin": 12}}, "switches.charge_pin is 12; it must be one of 4, 18"),
        ({"switches": {"charge_pin": 26}}, "discharge_pin is 26, as switches.charge_pin is"),
        ({"current_sensor": {"pin": 25}}, "current_sensor.pin is 25; it must be one of 32"),
        ({"current_sensor": {"hall": None}}, "either hall or shunt"),
        ({"current_sensor": {"divider": 1}}, "current_sensor.divider must bring"),
        ({"monitor": {"channels": [[1, 2, 13]]}}, r"channels\[0\] is \[1, 2, 13\].*within 1 to 12"),
        ({"monitor": {"channels": [[2, 1]]}}, "must ascend"),
        ({"monitor": {"thermistors": [[]]}}, "at least one input"),
        ({"monitor": {"thermistors": [[1], [1]]}}, "one list for each chip"),
        ({"protection": {"over-votlage": {}}}, "protection.over-votlage is not a known key"),
        ({"protection": {"over-voltage": {"trip_v": 3650}}}, "trip_v is 3650; it must be a number from"),
        ({"protection": {"over-voltage": {"release_v": 3.7}}}, "release_v is 3.7; it must be below trip_v"),
        ({"protection": {"over-voltage": {"trip_v": 4.5}}}, "trip_v is 4.5; for lfp it must be at most 3.9"),
        ({"protection": {"under-voltage": {"trip_v": 0.25}}}, "for lfp it must be at least 2"),
        ({"protection": {"charge-over-temperature": {"trip_c": 140}}}, "it must be at most 80"),
        ({"protection": {"under-voltage": {"warn_v": 2.4}}}, "warn_v is 2.4; it must be above trip_v"),
        ({"protection": {"under-voltage": {"release_v": 3.5}}}, "must be below over-voltage's"),
        ({"thermal": {"cool_above_c": 60}}, "cool_above_c must be below the trip at 50"),
        ({"thermal": {"heat_below_c": -5}}, "heat_below_c must be above 0"),
        ({"balancing": {"start_v": 2.0}}, "balancing.start_v is 2; it must be from 3 to 3.65"),
        ({"balancing": {"hysteresis_v": 0.05}}, "must be below balancing.gap_v"),
        ({"balancing": {"max_heat_w": 1}}, "max_heat_w must be at least 1.33"),
        ({"switches": {"precharge": {"pin": 27, "link_pin": 35, "divider": 0.5}}}, "divider must be from"),
    ],
)
def test_an_error_names_the_key_and_what_it_allows(changes, complaint):
    with pytest.raises(ProfileError, match=complaint):
        check_board(raw_board(**changes))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_profile_saved_by_a_windows_editor_reads_the_same(tmp_path, encoding):
    text = json.dumps(raw_board(name="Gästehaus"), indent="\t", ensure_ascii=False)
    (tmp_path / "mine.json").write_text(text, encoding=encoding, newline="\r\n")
    assert load_board(str(tmp_path / "mine.json"))[0] == {**load_board("lfp-8s")[0], "name": "Gästehaus"}


def test_a_cell_file_is_found_beside_the_board_profile(tmp_path):
    cell = json.loads((CELLS / "a123-26650.json").read_text())
    (tmp_path / "cell.json").write_text(json.dumps({**cell, "name": "mine"}))
    (tmp_path / "board.json").write_text(json.dumps(raw_board(pack={"cell": "cell.json"})))
    assert load_board(str(tmp_path / "board.json"))[1]["name"] == "mine"


def test_a_cell_of_another_chemistry_is_refused():
    with pytest.raises(CellwiseError, match=r"pack\.chemistry is lfp, but .* is nmc"):
        load_board("lfp-8s", "panasonic-18650pf")


def test_capitals_and_whole_numbers_with_a_point_are_understood():
    loose = raw_board(pack={"chemistry": "LFP "}, monitor={"cs_pin": 21.0}, periods={"cells_ms": 250.0})
    assert json.dumps(check_board(loose)) == json.dumps(check_board(raw_board()))

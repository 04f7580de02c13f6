import json
from pathlib import Path

from host_tools import board
from host_tools.runtimes import run_script


def test_a_power_cut_in_the_swap_starts_no_mixture_and_the_next_update_succeeds():
    printed = run_script(
        "micropython", Path(__file__).with_name("cut_swap.py"), Path(board.__file__).with_name("swap.py")
    )
    started = set()
    for found, after_another in map(json.loads, printed.splitlines()):
        assert found.pop("state/estimate.0") == "learnt"
        assert found["boot.py"]
        assert found["main.py"] is None or set(found.values()) == {found["main.py"]}
        assert set(after_another) == {"again"}
        started.add(found["main.py"])
    assert started == {"old", None, "new"}

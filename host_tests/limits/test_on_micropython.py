import json
from pathlib import Path

import pytest

from host_tests.limits.drive import drive
from host_tools.runtimes import run_script


def test_micropython_gives_the_same_outlook():
    printed = run_script("micropython", Path(__file__).with_name("drive.py"))
    assert json.loads(printed) == pytest.approx(drive(), rel=0.01)

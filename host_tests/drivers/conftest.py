from functools import partial

import pytest

from firmware.drivers.monitor import CHIPS
from host_tests.drivers.monitor_rig import Rig


@pytest.fixture
def new_rig(monkeypatch):
    """Makes rigs, and gives the drivers their own clock back afterwards."""
    return partial(Rig, patch=monkeypatch.setattr)


@pytest.fixture(params=sorted(CHIPS))
def chip(request):
    return request.param

import pytest

from host_tests.limits.pulses import LOGS, replay


@pytest.mark.parametrize(
    ("chemistry", "name"), [LOGS[0], *(pytest.param(*log, marks=pytest.mark.slow) for log in LOGS[1:])]
)
def test_the_limit_is_under_what_a_real_cell_took_but_not_by_much(chemistry, name):
    pulses = replay(chemistry, name)
    assert len(pulses) > 20
    assert pulses.share.max() < 1
    assert pulses.share.median() > 0.5
    assert pulses.error_v.abs().mean() < (0.3 if "-20C" in name else 0.15) * pulses.change_v.abs().mean()

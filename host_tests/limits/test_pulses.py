import pytest

from host_tests.limits.pulses import LOGS, replay


@pytest.mark.parametrize(
    ("chemistry", "name"), [LOGS[0], *(pytest.param(*log, marks=pytest.mark.slow) for log in LOGS[1:])]
)
def test_the_limit_is_near_and_under_what_a_real_cell_took(chemistry, name):
    pulses = replay(chemistry, name)
    assert len(pulses) > 20
    assert pulses.share.max() < 1.2  # a cold, nearly empty cell gives way faster than its model
    assert pulses.share[pulses.soc > 0.45].max() < 1
    assert pulses.share.median() > 0.3
    assert pulses.error_v.abs().mean() < (0.35 if "-20C" in name else 0.2) * pulses.change_v.abs().mean()

"""`dkf`, `mesc` and `particle` beside their matrix-form references, on every runtime."""

import os
from functools import cache

import numpy as np
import pytest

from firmware.estimators.cell_profile import scale_cell
from firmware.estimators.interface import Sensors
from firmware.estimators.mesc import DEFAULTS
from host_tests.estimators.jobs import make_job, run_on
from host_tests.estimators.rig import LFP
from host_tests.references.dkf import DualString
from host_tests.references.mesc import MescString
from host_tests.references.particle import ParticleString
from host_tools.profiles import load_cell

REFERENCES = {"dkf": DualString, "mesc": MescString, "particle": ParticleString}
POINTS_ALLOWED = {"floats": 1e-4, "numpy": 1e-4, "micropython": 0.01, "ulab": 0.01, "float32": 0.1}


@cache
def job_and_reference(estimator, start):
    job = make_job(start, estimator)
    # A longer rest ends the span of the charge, and then a discharge shows the capacity that was learnt.
    last = job["rows"][-1]
    job["rows"] += [last] * 20 + [[9000.0, *last[1:]]] + [[60.0, -3.0, -3.0, False, *last[4:]]] * 20
    mesc = DEFAULTS | {"factor_per_c_rate": 0.02, "factor_activation_k": 200.0, "filter_s": 6.0}
    job["cell"] |= {"mesc": mesc, "particle": {"count": 24, "seed": 5}}
    string = REFERENCES[estimator](job["cell"], Sensors(*job["sensors"]), job["rows"][0], job["soc"])
    outputs = [string.outputs()]
    for row in job["rows"][1:]:
        string.step(row)
        outputs.append(string.outputs())
    return job, np.array(outputs).transpose(1, 0, 2)


@pytest.mark.parametrize("runtime", POINTS_ALLOWED)
@pytest.mark.parametrize(
    "start", ["saved", *(pytest.param(s, marks=pytest.mark.slow) for s in ("blind", "wrong"))]
)
@pytest.mark.parametrize("estimator", REFERENCES)
def test_soc_and_sigma_agree(estimator, start, runtime, tmp_path):
    job, expected = job_and_reference(estimator, start)
    allowed = POINTS_ALLOWED[runtime]
    may_be_single = runtime == "float32" or (runtime == "micropython" and "MICROPYTHON" in os.environ)
    if estimator == "particle" and may_be_single:
        allowed = 0.3  # rounding can change which particle is drawn
    assert 100 * np.abs(run_on(runtime, job, tmp_path) - expected).max() < allowed


@pytest.mark.parametrize("runtime", ["float32", "micropython"])
@pytest.mark.parametrize("estimator", REFERENCES)
def test_a_small_current_is_not_lost_in_a_large_cell(estimator, runtime, tmp_path):
    rows = [[0.1, -0.05, -0.05, not step, [3.338], [25.0], [0.0]] for step in range(3001)]
    job = {"estimator": estimator, "cell": scale_cell(load_cell(LFP), 280.0), "rows": rows}
    soc = run_on(runtime, job | {"sensors": [0.001, 0.002, 0.005], "soc": [0.87]}, tmp_path)[0, :, 0]
    assert soc[0] - soc[-1] == pytest.approx(0.05 * 300 / 3600 / 280, rel=0.05)

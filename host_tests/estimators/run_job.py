"""Runs an estimator through a job, on any interpreter. As a script, it prints a line of JSON per row."""

import json
import sys

from firmware.estimators import create_estimator
from firmware.estimators.interface import Sample, Sensors


def fill(sample, row):
    sample.dt_s, sample.mean_current_a, sample.current_a, sample.voltages_valid = row[:4]
    sample.cell_v, sample.temperature_c, sample.bleed_a = row[4:]


def run(job, lanes=None):
    """Yields each cell's SOC and sigma after each of `job["rows"]`."""
    cells = len(job["rows"][0][4])
    estimator = create_estimator(job["estimator"], job["cell"], cells, Sensors(*job["sensors"]), lanes)
    sample = Sample(cells)
    for index, row in enumerate(job["rows"]):
        fill(sample, row)
        if index:
            estimator.step(sample)
        else:
            estimator.start(sample, job["soc"])
        yield estimator.soc(), estimator.soc_sigma()


def chunks():
    with open(sys.argv[1]) as file:
        job = json.load(file)
    for index, outputs in enumerate(run(job)):
        print(json.dumps(outputs))
        if index % 200 == 0:
            yield

"""Each experiment yields the rows of one table. None scores a log that its profile was fitted on."""

from collections.abc import Iterator
from itertools import cycle, islice

import numpy as np
import pandas as pd

from firmware.estimators.dkf import diffusion_branch
from host_tools.fit.fitting import fit_cell
from host_tools.fit.mesc_noise import fit_value
from host_tools.fit.records import make_record
from host_tools.papers.bench import Data, run
from host_tools.profiles import Profile

Rows = Iterator[dict[str, object]]

_POOR_GAINS = (1.075, 0.925)
_PULSE_TEST, _REST_S, _PAPERS_SOC = "hppc_25C", 900, 0.64
_FIRST_TAUS_S, _DRIVES = (30, 90, 270), 6
_SETTLE_S, _SEEDS = 900, (1, 2, 3)
_FIT_CHECKS, _SETTLE_CHECKS = 3, 10


def dkf_rested_check(data: Data, _: Profile) -> Rows:
    """dkf: error in points at the ends of rests, with a sensor that is 7.5 % out (paper: 0.24)"""
    cell, record = data.fit(without=_PULSE_TEST), data.record(_PULSE_TEST)
    loaded = np.flatnonzero(np.abs(record.current_a) > 0.01 * cell["capacity_ah"])
    checks = loaded[1:][np.diff(record.time_s[loaded]) > _REST_S] - 1
    truth = record.soc_ref[checks]
    nearest = np.abs(truth - _PAPERS_SOC).argmin()
    for gain in _POOR_GAINS:
        error = 100 * (run("dkf", cell, record, gain=gain).steps.soc.to_numpy()[checks] - truth)
        counted = 100 * (record.soc_ref[0] + gain * record.charge_ah[checks] / cell["capacity_ah"] - truth)
        yield {
            "sensor": f"{gain - 1:+.1%}",
            f"at {truth[nearest]:.0%}": error[nearest],
            "counting there": counted[nearest],
            f"mean of {len(checks)} rests": np.abs(error).mean(),
            "worst": np.abs(error).max(),
        }


def dkf_time_constant(data: Data, cell: Profile) -> Rows:
    """dkf: diffusion time constant in s after each drive, parameters saved between (paper: 30 to 90)"""
    taus_s = [branch["tau_s"] for branch in cell["resistance"]["branches"]]
    fitted_s = taus_s[diffusion_branch(taus_s)]
    for first_s in _FIRST_TAUS_S:
        state, row = {"diffusion_tau_factor": [first_s / fitted_s]}, {"fitted": fitted_s, "start": first_s}
        for number, record in enumerate(islice(cycle(data.drives), _DRIVES), 1):
            # The charge between two drives was not recorded.
            state = run("dkf", cell, record, state | {"soc": [1.0], "hysteresis": [1.0, 1.0]}).state
            row[f"drive {number}"] = fitted_s * state["diffusion_tau_factor"][0]
        yield row


def mesc_fit_value(data: Data, cell: Profile) -> Rows:
    """mesc: fit value in percent, from an unknown start (paper: almost 93 for moved charge)"""
    for record in data.drives:
        exact, *poor = (run("mesc", cell, record, gain=gain).steps for gain in (1.0, *_POOR_GAINS))
        yield {
            "log": record.name,
            "charge": float(fit_value(exact.soc.to_numpy(), record.soc_ref)),
            "charge, 7.5 % sensor": min(
                float(fit_value(each.soc.to_numpy(), record.soc_ref)) for each in poor
            ),
            "voltage": float(fit_value(exact.model_v.to_numpy(), record.voltage_v)),
        }


def particle_soc(data: Data, cell: Profile) -> Rows:
    """particle: SOC error in points from a uniform start, over three seeds (paper: mean 0.8 to 1.25)"""
    for record in data.drives:
        scored = record.time_s >= _SETTLE_S
        socs = [
            run("particle", cell | {"particle": cell["particle"] | {"seed": n}}, record).steps.soc
            for n in _SEEDS
        ]
        errors = 100 * np.abs(np.array(socs) - record.soc_ref)[:, scored]
        means = np.average(errors, axis=1, weights=record.dt_s[scored])
        yield {"log": record.name, "best mean": means.min(), "worst mean": means.max(), "worst": errors.max()}


def particle_health(data: Data, _: Profile) -> Rows:
    """particle: SOH error in points, an hour before each capacity test ends (paper: mean 1.3 to 1.9)"""
    for ageing in data.ageing:
        log, new_ah = pd.read_csv(data.folder / f"{ageing['log']}.csv.gz"), ageing["capacity_ah"]
        log["current_a"] = log.current_a.mask(log.time_s.diff() > ageing["idle_gap_s"], 0.0)
        tests = log[log.capacity_ref_ah.notna()][: ageing["checks"]]
        young, whole = (make_record("log", log[: tests.index[n] + 1]) for n in (_FIT_CHECKS - 1, -1))
        found = run("particle", fit_cell([young], ageing["chemistry"], new_ah, "cell").cell, whole).steps
        tests = tests[_SETTLE_CHECKS:]
        error_ah = np.interp(tests.time_s - 3600, whole.time_s, found.capacity_ah) - tests.capacity_ref_ah
        error, last_soh = 100 * np.abs(error_ah) / new_ah, tests.capacity_ref_ah.iloc[-1] / new_ah
        yield {"log": ageing["log"], "last SOH": last_soh, "mean": error.mean(), "worst": error.max()}


EXPERIMENTS = (dkf_rested_check, dkf_time_constant, mesc_fit_value, particle_soc, particle_health)

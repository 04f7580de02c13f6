"""Recorded 10 s pulses against the outlook just before each. `python -m host_tests.limits.pulses`."""

import numpy as np
import pandas as pd

from firmware.estimators import create_estimator, typical_sensors
from firmware.estimators.cell_model import CellModel
from firmware.estimators.interface import Sample
from firmware.estimators.pack import PackEstimate
from firmware.limits.current_limit import CurrentLimit
from firmware.limits.outlook import Outlook
from host_tests.limits.rig import CELLS, profiles
from host_tests.shared_data import shared
from host_tools.profiles import load_cell

LOGS = [("lfp", "a123_26650_a002/pulsetrain_25C")] + [
    ("nmc", f"panasonic_18650pf/hppc_{chamber_c}C") for chamber_c in (25, 10, 0, -10, -20)
]
TEN_S = Outlook.HORIZONS_S.index(10)


def find_pulses(log):
    """The last row before each whole 10 s pulse, and the pulse's own last row."""
    edges = np.flatnonzero(np.abs(np.diff(log.current_a)) > 0.5)
    lasts = np.abs(np.diff(log.time_s.to_numpy()[edges]) - 10) < 0.3
    return {int(before): int(last) for before, last in zip(edges[:-1][lasts], edges[1:][lasts], strict=True)}


def replay(chemistry, name):
    """A row for each pulse: the voltage's change, its error, and the limit as a share of the pulse."""
    log = pd.read_csv(shared(f"data/cells/{name}.csv.gz"))
    capacity_ah = load_cell(CELLS[chemistry])["capacity_ah"]
    board, cell = profiles(chemistry, 1, 10, capacity_ah)
    model, outlook = CellModel(cell), Outlook(board, cell)
    estimator = create_estimator("aekf", cell, 1, typical_sensors(capacity_ah))
    sample, pack, pulses, found = Sample(1), PackEstimate(), find_pulses(log), []
    charge_as = np.cumsum(log.current_a * log.time_s.diff().fillna(0)).tolist()
    rows, last = list(log.itertuples()), 0
    for index, row in enumerate(rows):
        sample.dt_s = row.time_s - rows[last].time_s
        if index and sample.dt_s < 0.95 and index not in pulses:
            continue
        sample.mean_current_a = (charge_as[index] - charge_as[last]) / (sample.dt_s or 1)
        sample.current_a, sample.cell_v, sample.temperature_c = (
            row.current_a,
            [row.voltage_v],
            [row.temperature_c],
        )
        last = index
        estimator.step(sample) if index else estimator.start(sample, [row.soc_ref])
        pack.update(estimator, sample)
        outlook.update(estimator, pack, sample)
        if index in pulses and abs((end := rows[pulses[index]]).current_a) > 0.5:
            response, soc = outlook.response, estimator.soc()[0]
            response.prepare(model.ohms(soc, row.temperature_c))  # a calm outlook has not, for some steps
            ohms = model.ohms(soc + response.lead_soc, row.temperature_c)
            ohms = [ohm / outlook.soh_resistance for ohm in ohms]
            change_v = response.change_v(TEN_S, end.current_a, soc + response.lead_soc, ohms, 0)
            limit_a = _limit_a(board, model, outlook, estimator, sample, end)
            real_v = end.voltage_v - row.voltage_v
            found.append(
                (row.soc_ref, end.current_a, real_v, change_v - real_v, limit_a / abs(end.current_a))
            )
    return pd.DataFrame(found, columns=["soc", "current_a", "change_v", "error_v", "share"])


def _limit_a(board, model, outlook, estimator, sample, end):
    """The limit, had the warning level been the voltage that the pulse reached. The pulse is the truth."""
    way, sign, fault = (
        ("charge", 1, "over-voltage") if end.current_a > 0 else ("discharge", -1, "under-voltage")
    )
    limit = CurrentLimit(
        way, dict(board, protection={fault: {"warn_v": end.voltage_v}}), model, outlook.response
    )
    soc = estimator.soc()[0] + sign * 2 * estimator.soc_sigma()[0]
    limit.set_cell(soc, sample.temperature_c[0], max(1, 1 / outlook.soh_resistance))
    limit.withdraw()
    limit.derate(25, 25)
    limit.is_pressed(sample)
    limit.update(sample, sample.cell_v[0], soc)
    return limit.amps[TEN_S]


def main():
    print(
        "log, pulses | mean change, mV | error: mean, worst, mV | limit's share: median, most, pulses over 1"
    )
    for chemistry, name in LOGS:
        pulses = replay(chemistry, name)
        errors_mv, shares = 1000 * pulses.error_v.abs(), pulses.share
        print(
            f"{name}, {len(pulses)} | {1000 * pulses.change_v.abs().mean():.0f} |",
            f"{errors_mv.mean():.0f}, {errors_mv.max():.0f} |",
            f"{shares.median():.2f}, {shares.max():.2f}, {(shares > 1).sum()}",
        )


if __name__ == "__main__":
    main()

"""Simulated loads that draw exactly the limit. `python -m host_tests.limits.loads` prints the figures."""

import copy
from itertools import product

import numpy as np

from firmware.limits.outlook import Outlook
from firmware.protection.limits import limit
from host_tests.limits.rig import Rig

SIGNS = {"charge": 1, "discharge": -1}
START_SOC = {"charge": 0.9, "discharge": 0.15}
AMBIENTS_C = {"charge": (25, 6), "discharge": (25, 0, -12)}
HABITS = ("follow", "hold", "pulse", "reverse")


def clearance_v(rig, way, seen_v):
    """How far the voltages stayed inside the warning level."""
    if way == "charge":
        return limit("over-voltage", rig.board).warn - max(seen_v)
    return min(seen_v) - limit("under-voltage", rig.board).warn


def allowed_a(rig, way, index):
    return SIGNS[way] * getattr(rig.outlook, way + "_a")[index]


def share_of_true_limit(rig, way, index):
    """The limit over the most that the cells could really take, or None unless the voltage sets it."""
    if "voltage" not in getattr(rig.outlook, way + "_reason"):
        return None
    rated_a = rig.board["pack"][f"max_{way}_a"]
    low_a, high_a = 0.0, rated_a
    for _ in range(9):
        trial, middle_a = copy.copy(rig), (low_a + high_a) / 2
        trial.cells = [copy.copy(cell) for cell in rig.cells]
        seen_v = [v for _ in range(Outlook.HORIZONS_S[index]) for v in trial.flow(SIGNS[way] * middle_a)]
        low_a, high_a = (middle_a, high_a) if clearance_v(rig, way, seen_v) > 0 else (low_a, middle_a)
    return abs(allowed_a(rig, way, index)) / high_a if 0.05 * rated_a < high_a < rated_a else None


def draw(rig, way, index, habit, seconds, shares=None):
    """Returns the least clearance. A load may take the newest limit at every step, or hold one for its
    whole horizon: back to back, after a rest, or straight after the full limit the other way."""
    other = "charge" if way == "discharge" else "discharge"
    spell_s = 1 if habit == "follow" else Outlook.HORIZONS_S[index]
    seen_v, count = [], 0
    for elapsed_s in range(0, seconds, spell_s):
        if habit == "pulse":
            rig.run(0.0, spell_s)
        elif habit == "reverse":
            rig.run(allowed_a(rig, other, index), max(1, spell_s // 3))
        if shares is not None and elapsed_s >= 60 * count:
            count += 1
            shares.append(share_of_true_limit(rig, way, index))
        seen_v += rig.run(allowed_a(rig, way, index), spell_s)
    return clearance_v(rig, way, seen_v)


def main():
    print("chemistry way °C | least clearance, mV | share of the true limit: 10th, 50th centile | end SOC")
    for chemistry, way in product(("lfp", "nmc"), SIGNS):
        for ambient_c in AMBIENTS_C[way]:
            clearances_v, shares, ends = {}, [], []
            for seed, (index, habit) in enumerate(product(range(3), HABITS)):
                rig = Rig(chemistry, START_SOC[way], ambient_c, seed=seed).start(0.02 * (seed % 3 - 1))
                clearances_v[Outlook.HORIZONS_S[index], habit] = min(
                    draw(rig, way, index, habit, 600, shares),
                    clearances_v.get((Outlook.HORIZONS_S[index], habit), 9),
                )
                ends.append(np.mean([cell.soc for cell in rig.cells]))
            worst = min(clearances_v, key=clearances_v.get)
            known = [share for share in shares if share is not None] or [np.nan]
            centiles = np.percentile(known, [10, 50]).round(2)
            print(
                chemistry,
                way,
                ambient_c,
                "|",
                f"{1000 * clearances_v[worst]:.1f}",
                worst,
                "|",
                *centiles,
                "|",
                f"{np.median(ends):.3f}",
            )


if __name__ == "__main__":
    main()

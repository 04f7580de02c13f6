"""An Outlook's cost per step beside its estimator's, on MicroPython. Arguments: cells, C-rate, SOC."""

# ruff: noqa: B905

import gc
import sys
import time

from firmware.estimators.lanes import Lanes, default_lanes
from host_tests.limits.rig import CAPACITY_AH, Rig

STEPS, RUNS = 210, 5


def costs(rig, current_a):
    """Microseconds and bytes of each estimator step, then of the update that follows it."""
    for _ in range(STEPS):
        rig.flow(current_a)
        rig.measure(current_a, 1.0)
        for work, arguments in (
            (rig.estimator.step, (rig.sample,)),
            (rig.outlook.update, (rig.estimator, rig.pack, rig.sample)),
        ):
            gc.collect()
            before, start_us = gc.mem_alloc(), time.ticks_us()
            work(*arguments)
            yield time.ticks_diff(time.ticks_us(), start_us), gc.mem_alloc() - before
            rig.pack.update(rig.estimator, rig.sample)


def main(cells, c_rate, soc):
    for lanes in (Lanes(), default_lanes(cells)):
        least = [(10**6, 0)] * (2 * STEPS)  # the quickest of the runs, since other processes interrupt
        for _ in range(RUNS):
            rig = Rig("lfp", soc, cells=cells).start(lanes=lanes)
            least = [min(pair) for pair in zip(least, costs(rig, -c_rate * CAPACITY_AH))]
        print(type(lanes).__name__, end=": ")
        for first, name in enumerate(("estimator", "outlook")):
            spent_us, allocated = (sum(column) // STEPS for column in zip(*least[first::2]))
            print(f"{name} {spent_us} us, {allocated} B", end="; ")
        print(rig.outlook.discharge_reason)


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3]))

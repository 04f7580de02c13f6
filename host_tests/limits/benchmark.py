"""Time and heap of an Outlook beside its estimator, on MicroPython. Arguments: cells, C-rate, SOC."""

import gc
import sys
import time

from firmware.estimators.lanes import Lanes, default_lanes
from host_tests.limits.rig import Rig

STEPS = 210


def main(cells, c_rate, soc):
    for lanes in (Lanes(), default_lanes(cells)):
        rig = Rig("lfp", soc, cells=cells).start(lanes=lanes)
        current_a = -c_rate * rig.cell["capacity_ah"]
        spent_us, allocated = [0, 0], [0, 0]
        works = (
            lambda rig=rig: rig.estimator.step(rig.sample),
            lambda rig=rig: rig.outlook.update(rig.estimator, rig.pack, rig.sample),
        )
        for _ in range(STEPS):
            rig.flow(current_a)
            rig.measure(current_a, 1.0)
            gc.collect()
            for index, work in enumerate(works):
                before, start_us = gc.mem_alloc(), time.ticks_us()
                work()
                spent_us[index] += time.ticks_diff(time.ticks_us(), start_us)
                allocated[index] += gc.mem_alloc() - before
                rig.pack.update(rig.estimator, rig.sample)
        print(
            type(lanes).__name__,
            f"estimator {spent_us[0] // STEPS} us {allocated[0] // STEPS} B,",
            f"outlook {spent_us[1] // STEPS} us {allocated[1] // STEPS} B,",
            rig.outlook.discharge_reason,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3]))

"""Days of a pack that starts out of balance. `python -m host_tests.balancing.days` prints the figures."""

from itertools import product
from types import SimpleNamespace

import numpy as np

from firmware.balancing import METHODS, create_balancer
from firmware.measurement.signals import Signals
from host_tests.limits.rig import CAPACITY_AH, Rig

BLEED_OHM = 100.0  # about C/170: a passive balancer's usual share of a home battery


def live(chemistry, method, top_soc, days, imbalance=0.1):
    """A daily cycle of 40 points at C/10. Returns the spread in room to full, and the mean charge bled."""
    rig = Rig(chemistry, top_soc - imbalance - 0.01, step_s=60.0)
    for cell, lead in zip(rig.cells, (1, 0, 0.5, 0.2), strict=True):
        cell.soc += lead * imbalance
        cell.step(0.0)
    rig.start()
    rig.board["balancing"].update(method=method, bleed_ohm=BLEED_OHM)
    readings, signals = SimpleNamespace(cell_codes=[0] * 4, current_ma=0, is_trusted=True), Signals()
    signals.hottest_die.set(400)
    estimation = SimpleNamespace(estimator=rig.estimator, pack=rig.pack, steps=600)
    balancer, bled_ah = create_balancer(rig.board, readings, signals, estimation), 0.0
    for minute in range(days * 1440):
        hour, is_full = minute // 60 % 24, max(cell.soc for cell in rig.cells) >= top_soc
        current_a = 0.1 * CAPACITY_AH * (-1 if 2 <= hour < 6 else 1 if 10 <= hour < 16 and not is_full else 0)
        rig.run(current_a)
        readings.cell_codes = [round(10000 * cell_v) for cell_v in rig.sample.cell_v]
        readings.current_ma = round(1000 * current_a)
        balancer.update()
        rig.sample.bleed_a = (np.array(rig.sample.cell_v) * balancer.wanted / BLEED_OHM).tolist()
        bled_ah += np.mean(rig.sample.bleed_a) / 60
    return np.ptp(
        [(1 - cell.soc) * cell.capacity_ah for cell in rig.cells]
    ) / CAPACITY_AH, bled_ah / CAPACITY_AH


if __name__ == "__main__":
    print("chemistry, top SOC, method | after 3 days, in points: spread, bled")
    for chemistry, top_soc, method in product(("lfp", "nmc"), (0.7, 0.995), METHODS):
        spread, bled = live(chemistry, method, top_soc, 3)
        print(f"{chemistry}, {top_soc}, {method} | {100 * spread:.1f}, {100 * bled:.1f}")

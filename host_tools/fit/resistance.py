"""The resistance to assume where the logs cannot tell it from the OCV."""

import numpy as np

from firmware.estimators.cell_model import coldness
from host_tools.fit.chemistry import Floats
from host_tools.fit.records import Record

USUAL_V_PER_C = 0.08
USUAL_ACTIVATION_K = 2500.0
_LEAST_JUMP_C_RATE, _LEAST_JUMP_SHARE = 0.1, 0.3
_LONGEST_JUMP_S = 65.0


def assumed_v_per_c(records: list[Record], capacity_ah: float) -> float:
    """From the voltage's jumps as the tests start and stop, else the usual figure."""
    jumps = np.concatenate([_jumps_v_per_c(record, capacity_ah) for record in records])
    if not len(jumps):
        return USUAL_V_PER_C
    # They lie at the ends of the curve, where resistance is highest, so a high one is only half believed.
    low = np.quantile(jumps, 0.25, method="lower")
    return float(min(low, np.sqrt(low * USUAL_V_PER_C)))


def _jumps_v_per_c(record: Record, capacity_ah: float) -> Floats:
    """At 25 °C."""
    jumps, jumps_v = np.diff(record.current_a) / capacity_ah, np.diff(record.voltage_v)
    least = max(_LEAST_JUMP_C_RATE, _LEAST_JUMP_SHARE * np.abs(jumps).max())
    clear = (np.abs(jumps) > least) & (record.dt_s[1:] < _LONGEST_JUMP_S) & (jumps * jumps_v > 0)
    factor = np.exp(USUAL_ACTIVATION_K * coldness(record.temperature_c[1:][clear]))
    return np.asarray(jumps_v[clear] / jumps[clear] / factor)

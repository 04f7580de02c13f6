"""Small made-up logs, and ways to save them."""

import numpy as np
import pandas as pd

from host_tools.logs import Settings, read_log


def pulses(rows=120, cells=0, period_s=1.0):
    """A 2.5 Ah LFP cell of 20 mOhm that rests, discharges and charges in turn. `cells` makes it a pack."""
    current_a = np.array([0.0, -2.5, 0.0, 1.25])[np.arange(rows) // 10 % 4]
    voltage_v = 3.3 + 0.02 * current_a
    voltages = {f"cell{k}_v": voltage_v + 0.002 * k for k in range(1, cells + 1)} or {"voltage_v": voltage_v}
    log = {"time_s": period_s * np.arange(rows), "current_a": current_a, **voltages, "temperature_c": 24.5}
    return pd.DataFrame(log).round(6)


def read_saved(folder, content, **settings):
    """Read a frame, a text or bytes from a file."""
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=False)
    path = folder / "log.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_log(path, Settings(**settings))


def assert_same(log, expected):
    pd.testing.assert_frame_equal(log, expected, atol=1e-5, rtol=0, check_dtype=False)


def notes(log):
    return " ".join(log.attrs["notes"])

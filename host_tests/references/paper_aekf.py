"""The filter of da Silva et al. (2024) as a textbook EKF: SOC and one RC voltage, with live Q and R."""

import numpy as np


def paper_filter(cell, sensors, soc, soc_sigma, rows):
    """Yields the SOC and its sigma after each row of dt, current and voltage. The first row has dt 0."""
    knots, volts = np.array(cell["ocv"]["soc"]), np.array(cell["ocv"]["voltage_v"])
    (branch,), coulombs = cell["resistance"]["branches"], 3600 * cell["capacity_ah"]
    r0, r1 = cell["resistance"]["r0_ohm"][0], branch["ohm"][0]
    quiet_a = max(0.02 * cell["capacity_ah"], 2 * sensors.current_offset_a)
    x, p, noise = np.array([soc, 0.0]), np.diag([soc_sigma**2, 0.0]), np.zeros(2)
    for index, (dt, current, voltage) in enumerate(rows):
        last_three = np.array(rows[max(0, index - 2) : index + 1])[:, 1:]
        if index >= 2 and last_three[:, 0].std(ddof=1) < quiet_a:
            noise = last_three.var(axis=0, ddof=1)
        current_var, keep = noise[0] + sensors.current_offset_a**2, np.exp(-dt / branch["tau_s"])
        f, b = np.diag([1, keep]), np.array([dt / coulombs, r1 * (1 - keep)])
        x = f @ x + b * current
        q = b**2 * (current_var + np.square([cell["capacity_sigma"] * current, branch["sigma"] * current]))
        p = f @ p @ f.T + np.diag(q)
        segment = np.searchsorted(knots, x[0]) - 1
        h = np.array([np.diff(volts)[segment] / np.diff(knots)[segment], 1])
        gain = p @ h / (h @ p @ h + noise[1] + sensors.voltage_v**2)
        x = x + gain * (voltage - np.interp(x[0], knots, volts) - x[1] - r0 * current)
        p = (np.eye(2) - np.outer(gain, h)) @ p
        yield x[0], np.sqrt(p[0, 0])

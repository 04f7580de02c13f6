"""A short drive at the limit, and a reboot, for comparing runtimes."""

import json

from host_tests.limits.rig import Rig


def drive():
    rig = Rig("nmc", 0.3, 10.0).start()
    outlook = rig.outlook
    for _ in range(60):
        rig.run(-outlook.discharge_a[2])
    outlook.resume(json.loads(json.dumps(outlook.state())))
    others = [outlook.energy_wh, outlook.heat_w, outlook.time_to_empty_s, outlook.soh_resistance]
    return outlook.charge_a + outlook.discharge_a + outlook.charge_w + outlook.discharge_w + others


if __name__ == "__main__":
    print(json.dumps(drive()))

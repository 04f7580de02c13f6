"""A cell profile's tables, ready to be looked up on lanes or on plain floats."""

import math

from firmware.estimators.lanes import Lanes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.estimators.lanes import Lane
    from firmware.schema import Profile


def coldness(temperature_c: "Lane") -> "Lane":
    """1/T - 1/(25 °C), per kelvin: what an activation temperature multiplies."""
    return (temperature_c + 273.15) ** -1 - 1 / 298.15


class CellModel:
    def __init__(self, cell: "Profile", lanes: "Lanes | None" = None) -> None:
        self._lanes = lanes = lanes or Lanes()
        ocv, resistance = cell["ocv"], cell["resistance"]
        branches = resistance["branches"]
        self.capacity_ah: float = cell["capacity_ah"]
        self.hysteresis_soc: float = ocv["hysteresis_soc"]
        self.taus_s: list[float] = [branch["tau_s"] for branch in branches]
        self._ocv_soc = lanes.table(ocv["soc"])
        self._ocv_v = lanes.table(ocv["voltage_v"])
        self._hysteresis_v = lanes.table(ocv["hysteresis_v"])
        self._ohm_soc = lanes.table(resistance["soc"])
        self._ohms = [lanes.table(resistance["r0_ohm"])] + [lanes.table(b["ohm"]) for b in branches]
        self._activations_k = [part["activation_k"] for part in [resistance] + branches]

    def ocv_v(self, soc: "Lane") -> "Lane":
        """Midway between the charge and discharge curves."""
        return self._lanes.interp(soc, self._ocv_soc, self._ocv_v)

    def hysteresis_v(self, soc: "Lane") -> "Lane":
        """Half the gap between the charge and discharge curves."""
        return self._lanes.interp(soc, self._ocv_soc, self._hysteresis_v)

    def ohms(self, soc: "Lane", temperature_c: "Lane") -> "list[Lane]":
        """R0, then the resistance of each RC branch."""
        lanes, cold = self._lanes, coldness(temperature_c)
        return [
            lanes.interp(soc, self._ohm_soc, table) * lanes.exp(cold * activation_k)
            for table, activation_k in zip(self._ohms, self._activations_k)
        ]

    def resistance_ohm(self, soc: float, temperature_c: float, duration_s: float) -> float:
        """The apparent resistance `duration_s` into a current step from rest. 0 gives R0."""
        ohms = self.ohms(soc, temperature_c)
        settled = [1.0] + [1 - math.exp(-duration_s / tau_s) for tau_s in self.taus_s]
        return float(sum(ohm * share for ohm, share in zip(ohms, settled)))

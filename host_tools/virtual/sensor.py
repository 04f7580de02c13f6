"""The current sensor's analog output, as it reaches the ADC's pin."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.schema import Profile
    from host_tools.virtual.plant import Plant


class Sensor:
    def __init__(self, settings: "Profile", plant: "Plant") -> None:
        self._plant, self._divider = plant, settings["divider"]
        self._hall, self._shunt = settings["hall"], settings["shunt"]
        self.gain = 1.006
        self.offset_a = 0.0  # drift since the zero was calibrated
        self.supply_share = 1.0  # of its nominal voltage
        self.is_backwards: bool = settings["reversed"]
        self.forced_v: "float | None" = None

    def reference_v(self) -> float:
        zero_v = self._hall["supply_v"] / 2 if self._hall else self._shunt["reference_v"]
        return float(zero_v * self.supply_share * self._divider)

    def output_v(self) -> float:
        if self.forced_v is not None:
            return self.forced_v
        if self._hall:  # ratiometric
            v_per_a = self._hall["sensitivity_v_per_a"] * self.supply_share
        else:
            v_per_a = self._shunt["shunt_ohm"] * self._shunt["gain"]
        seen_a = self._plant.current_a * self.gain + self.offset_a
        return float(
            self.reference_v() + (-seen_a if self.is_backwards else seen_a) * v_per_a * self._divider
        )

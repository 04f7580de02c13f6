"""The stages of a charge: bulk, a hold at the top while the cells balance, then float."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.schema import Profile

# Volts a cell: the top of charge, and float.
TARGETS_V = {"lfp": (3.50, 3.375), "nmc": (4.10, 4.05), "lto": (2.62, 2.50)}
_AT_TOP_V = 0.02
_FULL_S = 120  # balanced, with a small current, for this long
_REBULK_SHARE = 0.92  # of the SOC at the top


def targets_v(profile: "Profile") -> "tuple[float, float]":
    settings, presets_v = profile["charging"], TARGETS_V[profile["pack"]["chemistry"]]
    return settings["top_v"] or presets_v[0], settings["float_v"] or presets_v[1]


class Charging:
    def __init__(self, profile: "Profile") -> None:
        self.top_v, self.float_v = targets_v(profile)
        self._longest_hold_s: int = profile["charging"]["hold_s"]
        self._tail_a: float = profile["charging"]["tail_c_rate"] * profile["pack"]["capacity_ah"]
        self._balanced_v: float = 1.5 * profile["balancing"]["gap_v"]
        self.stage = "bulk"
        self._held_s = self._full_s = self._top_soc = 0.0

    def update(self, dt_s: float, highest_v: float, lowest_v: float, current_a: float, soc: float) -> None:
        if self.stage == "bulk":
            # A large current lifts a cell to the top early; that is not the end of the charge.
            if highest_v >= self.top_v - _AT_TOP_V and current_a <= 5 * self._tail_a:
                self.stage, self._held_s, self._full_s, self._top_soc = "hold", 0.0, 0.0, soc
            return
        self._top_soc = max(self._top_soc, soc)
        if soc < _REBULK_SHARE * self._top_soc:
            self.stage = "bulk"
        elif self.stage == "hold" and highest_v >= self.top_v - 2 * _AT_TOP_V:
            is_full = highest_v - lowest_v <= self._balanced_v and current_a <= self._tail_a
            self._held_s += dt_s
            self._full_s = self._full_s + dt_s if is_full else 0.0
            if self._full_s >= _FULL_S or self._held_s >= self._longest_hold_s:
                self.stage = "float"

"""A chip's sense wires. A pin that has lost its wire floats on its filter capacitor.

Tap n is the top of the n-th channel in use. Pins with only unused channels between them are tied
together, so they share one tap, their capacitors and the test currents.
"""

_DIODE_V = 0.3  # how far a pin can pass its neighbour
_SAMPLING_NF = 0.5  # an ordinary conversion draws a floating pin toward the middle; the size is a guess


class Wires:
    def __init__(self, channels: int) -> None:
        self.offsets_v: "dict[int, float]" = {}  # each open tap's distance from its true voltage
        self._channels = channels
        self._bled: "dict[int, tuple[bool, bool]]" = {}
        self.connect(list(range(1, channels + 1)), 10)

    def connect(self, used: "list[int]", filter_nf: float) -> None:
        self.used = list(used)
        self._filter_nf = max(filter_nf, 0.01)

    def open(self, pin: int) -> None:
        self.offsets_v.setdefault(self._tap(pin), 0.0)

    def mend(self, pin: int) -> None:
        self.offsets_v.pop(self._tap(pin), None)
        self._bled.pop(self._tap(pin), None)

    def bleed(self, switches: int) -> None:
        """A closed switch empties the capacitor across it at once, and the pin stays where it is left."""
        used = self.used
        for tap in self.offsets_v:
            below = tap > 0 and bool(switches >> (used[tap - 1] - 1) & 1)
            above = tap < len(used) and bool(switches >> (used[tap] - 1) & 1)
            if below or above:
                self._bled[tap] = (below, above)

    def measure(self, volts: "list[float]", pull_nc: float, switches: int) -> "list[float]":
        """The channels as the chip sees them. A positive `pull_nc` pulls the pins up."""
        true_v = [0.0]
        for channel in self.used:
            true_v.append(true_v[-1] + volts[channel - 1])
        taps_v = [level + self.offsets_v.get(tap, 0.0) for tap, level in enumerate(true_v)]
        self.bleed(switches)
        for tap in sorted(self.offsets_v, reverse=pull_nc > 0):
            taps_v[tap] = min(max(self._moved_v(tap, taps_v, pull_nc), 0.0), true_v[-1])
            self.offsets_v[tap] = taps_v[tap] - true_v[tap]
        seen = list(volts)
        for tap, channel in enumerate(self.used):
            seen[channel - 1] = taps_v[tap + 1] - taps_v[tap]
        return seen

    def _moved_v(self, tap: int, taps_v: "list[float]", pull_nc: float) -> float:
        top = len(taps_v) - 1
        level_v = taps_v[tap]
        lower_v = taps_v[tap - 1] if tap else 0.0
        upper_v = taps_v[tap + 1] if tap < top else 1000.0
        below, above = self._bled.pop(tap, (False, False))
        if below or above:
            level_v = (lower_v + upper_v) / 2 if below and above else lower_v if below else upper_v
        pins = [pin for pin in range(self._channels + 1) if self._tap(pin) == tap]
        capacitance_nf = self._filter_nf * len(pins)
        if pull_nc:  # a pin is pulled while each channel beside it converts
            pulls = sum(1 if pin in (0, self._channels) else 2 for pin in pins)
            level_v += pull_nc * pulls / capacitance_nf
        elif 0 < tap < top:
            level_v += ((lower_v + upper_v) / 2 - level_v) * _SAMPLING_NF / (_SAMPLING_NF + capacitance_nf)
        return min(max(level_v, lower_v - _DIODE_V), upper_v + _DIODE_V)

    def _tap(self, pin: int) -> int:
        if not 0 <= pin <= self._channels:
            raise ValueError(f"there is no pin C{pin}; this chip has C0 to C{self._channels}")
        return sum(1 for channel in self.used if channel <= pin)

"""The wire. A frame goes through at once if another node acknowledges it."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from host_tools.virtual.clock import Clock

_RETRY_S = 0.05


class Node:
    is_plugged_in = True

    def bitrate(self) -> int:
        """0 while the node takes no part in the bus."""
        raise NotImplementedError

    def hear(self, identifier: int, is_extended: bool, data: bytes) -> None:
        raise NotImplementedError

    def retry(self) -> None:
        """Sends again what has not been acknowledged."""


class Bus:
    def __init__(self, clock: "Clock") -> None:
        self._clock = clock
        self.nodes: list[Node] = []
        self.is_shorted = False
        self.bits = 0  # sent so far, with the most stuffing that their lengths allow
        self.on_line: "Callable[[str], object] | None" = None  # gets each frame as candump -l writes it
        clock.every(_RETRY_S, self._retry)

    def send(self, sender: Node, identifier: int, is_extended: bool, data: bytes) -> bool:
        if self.is_shorted or not sender.is_plugged_in:
            return False
        bitrate = sender.bitrate()
        hearers = [n for n in self.nodes if n is not sender and n.is_plugged_in and n.bitrate() == bitrate]
        if not hearers:
            return False
        stuffed = (54 if is_extended else 34) + 8 * len(data)
        self.bits += stuffed + (stuffed - 1) // 4 + 13
        if self.on_line:
            seconds, micros = divmod(self._clock.now_us, 1_000_000)
            name = f"{identifier:08X}" if is_extended else f"{identifier:03X}"
            self.on_line(f"({seconds:010d}.{micros:06d}) can0 {name}#{data.hex().upper()}\n")
        for node in hearers:
            node.hear(identifier, is_extended, data)
        return True

    def _retry(self) -> None:
        for node in self.nodes:
            node.retry()

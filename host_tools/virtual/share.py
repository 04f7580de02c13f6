"""One board's share of a pack that several boards watch."""

from host_tools.virtual.plant import Plant

TYPE_CHECKING = False
if TYPE_CHECKING:
    from host_tools.virtual.pack import Pack


class Share(Plant):
    """The pack is stepped by the share that starts it, with every share's latest bleeding."""

    def __init__(self, pack: "Pack", first: int, cells: int, bleed_a: "list[float]") -> None:
        super().__init__(cells)
        self._pack, self._first, self._end, self._bleed_a = pack, first, first + cells, bleed_a
        pack.on_settle.append(self._follow)
        self._follow()

    def step(self, bleed_a: "list[float]") -> None:
        self._bleed_a[self._first : self._end] = bleed_a
        if not self._first:
            self._pack.step(self._bleed_a)

    def move_switch(self, name: str, is_closed: bool) -> None:
        self._pack.move_switch(name, is_closed)

    def _follow(self) -> None:
        pack = self._pack
        self.current_a, self.link_v = pack.current_a, pack.link_v
        self.cell_v = pack.cell_v[self._first : self._end]
        self.temperature_c = pack.temperature_c[self._first : self._end]

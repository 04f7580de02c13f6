"""One run of the firmware on a simulated pack."""

from host_tools.virtual.board import Board
from host_tools.virtual.clock import Clock
from host_tools.virtual.injections import inject
from host_tools.virtual.pack import Pack
from host_tools.virtual.recorder import Recorder
from host_tools.virtual.scenarios import SCENARIOS, demands

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from firmware.schema import Profile

WRAPS_AT_S = 45.0  # so that nearly every run crosses the wrap of the millisecond clock


class Simulation:
    def __init__(
        self,
        board: "Profile",
        cell: "Profile",
        folder: str,
        scenario: str = "rest",
        soc: "float | None" = None,
        ambient_c: float = 25.0,
        seed: int = 0,
        injections: "list[tuple[str, int, float]] | None" = None,
    ) -> None:
        self.clock = Clock(WRAPS_AT_S)
        self.pack = Pack(
            self.clock, board, cell, SCENARIOS[scenario][0] if soc is None else soc, ambient_c, seed
        )
        self.pack.demands = demands(scenario, board, self.pack, seed)
        self.board = Board(self.clock, board, self.pack, folder, seed)
        self.board.install(cell)
        self.recorder = Recorder(self.board, self.pack)
        for kind, cell_number, time_s in injections or ():
            inject(self.board, kind, cell_number, time_s)

    def run(self, seconds: float, row_s: float, record: "Callable[[list[Any]], object]") -> None:
        self.clock.every(row_s, lambda: record(self.recorder.row()))
        self.board.run(seconds)

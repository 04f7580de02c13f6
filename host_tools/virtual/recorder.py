"""A simulation's log: the plant's truth, the pins, and what the firmware believes."""

from firmware.protection.fault import TRIPPED, WARNING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from host_tools.virtual.board import Board
    from host_tools.virtual.pack import Pack

_PACK_FIELDS = ("soc", "soc_sigma", "soc_shown", "soc_mean", "soc_min", "soc_max")
_NOISE_FIELDS = ("q_soc", "q_rc_v2", "r_v2")


class Recorder:
    def __init__(self, board: "Board", pack: "Pack") -> None:
        self._board, self._pack = board, pack
        self._last_us, self._last_as = 0, 0.0
        self._last_bled_us = list(board.harness.bled_us)
        cells = range(1, len(pack.cells) + 1)
        self.columns = ["time_s", "current_a"] + [f"cell{cell}_v" for cell in cells]
        self.columns += [f"temperature{sensor + 1}_c" for sensor in range(board.harness.sensors())]
        self.columns += ["soc_true"] + [f"cell{cell}_soc_true" for cell in cells]
        self.columns += [f"cell{cell}_bleed" for cell in cells]
        self.columns += list(_PACK_FIELDS + _NOISE_FIELDS) + [f"cell{cell}_soc" for cell in cells]
        self.columns += ["charge_switch", "discharge_switch", "faults", "warnings"]

    def row(self) -> "list[Any]":
        """Current and bleeding are means since the last row. What the firmware does not know is None."""
        board, pack, harness = self._board, self._pack, self._board.harness
        dt_us = max(1, board.clock.now_us - self._last_us)
        pack.settle()
        row: list[Any] = [board.clock.now_us // 10000 / 100, (pack.charge_as - self._last_as) * 1e6 / dt_us]
        row += pack.cell_v
        row += [pack.temperature_c[harness.cell_at(sensor)] for sensor in range(harness.sensors())]
        row += [pack.true_soc()] + [min(max(cell.soc, 0.0), 1.0) for cell in pack.cells]
        row += [min(1.0, (now - last) / dt_us) for now, last in zip(harness.bled_us, self._last_bled_us)]
        self._last_us, self._last_as = board.clock.now_us, pack.charge_as
        self._last_bled_us = list(harness.bled_us)

        row += self._estimates()
        row += [
            board.chip.levels[board.profile["switches"][name + "_pin"]] for name in ("charge", "discharge")
        ]
        if board.bms is None:
            return row + ["firmware-stopped", ""]
        return row + [";".join(board.bms.guard.labels(state)) for state in (TRIPPED, WARNING)]

    def _estimates(self) -> "list[Any]":
        estimation = self._board.bms.estimation if self._board.bms else None
        if not (estimation and estimation.estimator):
            return [None] * (len(_PACK_FIELDS) + len(_NOISE_FIELDS) + len(self._pack.cells))
        noise = estimation.estimator.noise()
        means = [sum(noise[name]) / len(noise[name]) for name in _NOISE_FIELDS]
        return [getattr(estimation.pack, name) for name in _PACK_FIELDS] + means + estimation.estimator.soc()

"""Single rows whose current is a logger's error code or a glitch, such as 9999 A."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from host_tools.errors import CellwiseError
from host_tools.logs.columns import FORMAT_COLUMN, cell_columns
from host_tools.logs.header import Header
from host_tools.logs.settings import Settings

MOST_A = 5000
_LEAST_A = 50
_TIMES_LARGER = 20


class Spikes:
    """Refuses a spike that no pack could carry. A smaller one may be a true inrush, and gets a note."""

    def __init__(self, header: Header, settings: Settings) -> None:
        self._may_refuse = not settings.current_unit and FORMAT_COLUMN not in header.columns
        self._count, self._line, self._largest_a = 0, 0, 0.0

    def add(self, chunk: pd.DataFrame) -> None:
        """Takes the next chunk, in amperes, whose index is line numbers."""
        sizes_a = chunk["current_a"][spike_rows(chunk)].abs()
        self._count += len(sizes_a)
        if sizes_a.max() > self._largest_a:
            self._line, self._largest_a = sizes_a.index[int(sizes_a.argmax())], sizes_a.max()
        if self._may_refuse and self._largest_a > MOST_A:
            raise CellwiseError(f"line {self._finding()}; mend that field, or empty it")

    def notes(self) -> list[str]:
        if not self._count:
            return []
        return [f"Line {self._finding()}. It was counted; if it is a glitch, empty that field."]

    def _finding(self) -> str:
        others = f" (the largest of {self._count:,} such rows)" * (self._count > 1)
        return f"{self._line} has a lone {self._largest_a:.5g} A that the voltage does not show{others}"


def spike_rows(chunk: pd.DataFrame) -> NDArray[np.bool_]:
    """The lone rows with far more current than all others, where the voltage does nothing unusual."""
    size_a = np.abs(np.nan_to_num(chunk["current_a"].to_numpy()))
    padded_a = np.pad(size_a, 1)
    lone: NDArray[np.bool_] = size_a > np.maximum(
        _LEAST_A, _TIMES_LARGER * np.maximum(padded_a[:-2], padded_a[2:])
    )
    lone &= size_a > _TIMES_LARGER * size_a[~lone].max(initial=0)
    if not lone.any() or lone.all():
        return np.zeros_like(lone)
    moves_v = np.abs(np.nan_to_num(np.diff(chunk[cell_columns(chunk)].mean(axis=1).to_numpy())))
    usual_v = moves_v[~lone[:-1] & ~lone[1:]].max(initial=0)
    padded_v = np.pad(moves_v, 1)
    lone &= np.maximum(padded_v[:-1], padded_v[1:]) <= 2 * usual_v
    return lone

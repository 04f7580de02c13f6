"""Long intervals under load: a logger that paused, or one that had nothing new to write."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from host_tools.logs.numbers import Floats
from host_tools.logs.summary import duration

_NEIGHBOURS = 5  # on each side
_TIMES_LONGER = 10
_SHORTEST_GAP_S = 10
_LEAST_AH = 0.001
_LEAST_SHARE_EACH, _LEAST_SHARE_IN_ALL = 0.001, 0.01


class Gaps:
    """Finds the intervals that stand out from their neighbours, and empties those over `max_gap_s`."""

    def __init__(self, max_gap_s: float | None) -> None:
        self._max_gap_s = max_gap_s or np.inf
        self._last_s: float | None = None
        self._emptied, self._emptied_ah = 0, 0.0
        # Each interval is a row of: its length, its charge, and the line and the time at its end.
        self._waiting: Floats = np.zeros((_NEIGHBOURS, 4))
        self._gaps: list[Floats] = []
        self._counted_ah = self._lowest_ah = self._highest_ah = 0.0
        self._longest_usual_s = 0.0  # of the other intervals that carry charge

    def add(self, chunk: pd.DataFrame) -> None:
        """Takes the next chunk, whose index is line numbers, and changes its current in place."""
        time_s = chunk["time_s"].to_numpy()
        dt_s = np.diff(time_s, prepend=time_s[0] if self._last_s is None else self._last_s)
        self._last_s = time_s[-1]
        charge_ah = np.nan_to_num(chunk["current_a"].to_numpy()) * dt_s / 3600
        if (emptied := (dt_s > self._max_gap_s) & (charge_ah != 0)).any():
            self._emptied += int(emptied.sum())
            self._emptied_ah += np.abs(charge_ah[emptied]).sum()
            charge_ah[emptied] = 0.0
            chunk["current_a"] = chunk["current_a"].mask(emptied, 0.0)
        self._judge(np.column_stack([dt_s, charge_ah, chunk.index, time_s]))

    def finish(self, counted_by_board: bool) -> list[str]:
        """The notes. A board's counter runs on while the cable is out, so its charge is in no doubt."""
        self._judge(np.zeros((_NEIGHBOURS, 4)))
        notes = []
        if self._emptied:
            notes.append(
                f"{self._emptied_ah:.4g} Ah was not counted, in {self._emptied:,} "
                f"interval{'s' * (self._emptied > 1)} of over {self._max_gap_s:g} s (--max-gap-s)."
            )
        # The capacity is not known here; the span of the charge counted elsewhere stands in for it.
        span_ah = self._highest_ah - self._lowest_ah
        gaps = np.concatenate([np.zeros((0, 4)), *self._gaps])
        gaps = gaps[np.abs(gaps[:, 1]) > max(_LEAST_AH, _LEAST_SHARE_EACH * span_ah)]
        if np.abs(gaps[:, 1]).sum() > _LEAST_SHARE_IN_ALL * span_ah and not counted_by_board:
            notes.append(_note(gaps, self._longest_usual_s))
        return notes

    def _judge(self, intervals: Floats) -> None:
        """The last few intervals wait for their neighbours in the next chunk."""
        intervals = np.concatenate([self._waiting, intervals])
        self._waiting = intervals[-2 * _NEIGHBOURS :]
        if len(intervals) <= 2 * _NEIGHBOURS:
            return
        judged = intervals[_NEIGHBOURS:-_NEIGHBOURS]
        is_gap = judged[:, 0] > _SHORTEST_GAP_S
        around_s = np.sort(sliding_window_view(intervals[:, 0], 2 * _NEIGHBOURS + 1)[is_gap])
        # The third longest, so that two gaps close together do not hide each other.
        is_gap[is_gap] = (judged[is_gap, 0] > _TIMES_LONGER * around_s[:, -3]) & (around_s[:, -3] > 0.001)
        if is_gap.any():
            self._gaps.append(judged[is_gap])
        usual = ~is_gap & (np.abs(judged[:, 1]) > _LEAST_AH)
        self._longest_usual_s = judged[usual, 0].max(initial=self._longest_usual_s)
        count_ah = self._counted_ah + np.cumsum(np.where(is_gap, 0.0, judged[:, 1]))
        self._lowest_ah = count_ah.min(initial=self._lowest_ah)
        self._highest_ah = count_ah.max(initial=self._highest_ah)
        self._counted_ah = count_ah[-1]


def _note(gaps: Floats, longest_usual_s: float) -> str:
    sizes_ah = np.abs(gaps[:, 1])
    dt_s, _, line, time_s = gaps[sizes_ah.argmax()]
    others = f", the most of {len(gaps):,} gaps with {sizes_ah.sum():.4g} Ah in all" * (len(gaps) > 1)
    limit_s = max(float(f"{gaps[:, 0].min() / 2:.1g}"), np.ceil(1.1 * longest_usual_s))
    mend = f"pass --max-gap-s {limit_s:.0f}"
    if limit_s >= dt_s:
        mend = "write 0 as that line's current; --max-gap-s would also empty the log's sparse parts"
    return (
        f"The gap of {duration(dt_s)} before line {line:.0f} (at {time_s:.0f} s) counts as "
        f"{sizes_ah.max():.4g} Ah{others}. If no current flowed then, {mend}."
    )

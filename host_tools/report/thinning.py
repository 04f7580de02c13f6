"""Thins long series for plotting without losing their extremes."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]


def extreme_rows(values: Floats, points: int) -> Rows:
    """About `points` row numbers: the ends, and the lowest and highest row of each run of rows.

    A run with no value at all keeps one empty row, so that the gap shows.
    """
    if len(values) <= points:
        return np.arange(len(values))
    runs = _runs(values, points // 2)
    unknown = np.isnan(runs)
    starts = np.arange(len(runs)) * runs.shape[1]
    lowest = np.where(unknown, np.inf, runs).argmin(axis=1) + starts
    highest = np.where(unknown, -np.inf, runs).argmax(axis=1) + starts
    return np.unique(np.concatenate([[0, len(values) - 1], lowest, highest]))


def envelope(time: Floats, low: Floats, high: Floats, points: int) -> tuple[Floats, Floats, Floats]:
    """A band of about `points` rows that contains the band from `low` to `high`."""
    if len(time) <= points:
        return time, low, high
    times = _runs(time, points // 2)
    edges = np.column_stack([times[:, 0], np.nanmax(times, axis=1)]).ravel()
    lowest = np.fmin.reduce(_runs(low, points // 2), axis=1)
    highest = np.fmax.reduce(_runs(high, points // 2), axis=1)
    return edges, np.repeat(lowest, 2), np.repeat(highest, 2)


def changing_rows(values: Floats) -> Rows:
    """The rows that draw a stepwise series exactly: both sides of each change, and the ends."""
    changes = values[1:] != values[:-1]
    return np.flatnonzero(np.append(True, changes) | np.append(changes, True))


def interval_means(time: Floats, values: Floats, edges: Floats) -> Floats:
    """The mean between each pair of `edges`, of values that hold over the interval before their row."""
    integral = np.cumsum(np.nan_to_num(values) * np.diff(time, prepend=time[0]))
    return np.diff(np.interp(edges, time, integral)) / np.diff(edges)


def floats(column: "pd.Series[float]") -> Floats:
    return pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)


def _runs(values: Floats, count: int) -> Floats:
    length = -(-len(values) // count)
    return np.pad(values, (0, -len(values) % length), constant_values=np.nan).reshape(-1, length)

"""Turns a log's `faults` or `warnings` column into spans."""

from typing import NamedTuple

import numpy as np
import pandas as pd


class FaultSpan(NamedTuple):
    name: str
    start_s: float
    end_s: float | None  # the first row without it; None if it lasts to the end


def fault_spans(log: pd.DataFrame, column: str = "faults") -> list[FaultSpan]:
    """Each unbroken stretch of each fault, in the order of their starts."""
    codes, texts = pd.factorize(log[column].astype(object).fillna(""))
    time_s = log["time_s"].to_numpy(dtype=float)
    spans: list[FaultSpan] = []
    started: dict[str, float] = {}
    for row in np.flatnonzero(np.diff(codes, prepend=-1)):
        active = {name.strip() for name in str(texts[codes[row]]).split(";")} - {""}
        spans += [FaultSpan(name, started.pop(name), time_s[row]) for name in started.keys() - active]
        started |= dict.fromkeys(active - started.keys(), time_s[row])
    spans += [FaultSpan(name, start_s, None) for name, start_s in started.items()]
    return sorted(spans, key=lambda span: (span.start_s, span.name))

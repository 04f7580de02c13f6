"""A log in a few lines."""

import sys
from collections.abc import Iterable

import numpy as np
import pandas as pd

from host_tools.logs.columns import cell_columns, temperature_columns

Summary = list[tuple[str, str]]


def duration(seconds: float) -> str:
    for unit, size_s in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size_s:
            return f"{seconds / size_s:.1f} {unit}"
    return f"{seconds:.3g} s"


def describe(log: pd.DataFrame) -> Summary:
    """Labelled lines: the log's length, ranges and throughput."""
    time_s, cells = log["time_s"].to_numpy(), cell_columns(log)
    lines = [("Length", f"{duration(time_s[-1] - time_s[0])} in {len(log):,} rows")]
    for label, names, unit in (
        ("Current", ["current_a"] * ("current_a" in log), "A"),
        (f"Voltage of {len(cells)} cells" if len(cells) > 1 else "Voltage", cells, "V"),
        ("Temperature", temperature_columns(log), "°C"),
    ):
        ends = pd.Series([end for name in names for end in (log[name].min(), log[name].max())], dtype=float)
        if ends.notna().any():
            lines.append((label, f"{ends.min():.4g} to {ends.max():.4g} {unit}"))
    if "current_a" in log:
        charge_ah = log["current_a"].to_numpy(float)[1:] * np.diff(time_s) / 3600
        charged_ah, discharged_ah = charge_ah[charge_ah > 0].sum(), abs(charge_ah[charge_ah < 0].sum())
        lines.append(("Charge", f"{charged_ah:.4g} Ah in, {discharged_ah:.4g} Ah out"))
    if "soc" in log and len(soc := log["soc"].dropna()):
        lines.append(("SOC", f"from {100 * soc.iloc[0]:.1f} to {100 * soc.iloc[-1]:.1f} %"))
    return lines


def aligned(summary: Summary) -> str:
    width = max(len(label) for label, _ in summary)
    return "\n".join(f"{label:<{width}}  {value}" for label, value in summary)


def print_summary(summary: Summary, notes: Iterable[str]) -> None:
    """Names come from users' files, so what a terminal would obey or could not show becomes `?`."""
    text = "\n".join([aligned(summary), *(f"Note: {note}" for note in notes)])
    text = "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))

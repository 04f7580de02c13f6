"""Runs the firmware for two virtual days on the unix port, and fails on a trip, a reset or a leak."""

import sys

from firmware.protection.fault import TRIPPED
from host_tools.profiles import load_board
from host_tools.simulation.runner import run_job

HOURS = 48
_ALLOWED_GROWTH_BYTES = 1024  # under one byte for every hundred estimator steps


def problems(rows: list[tuple[float, int, int, list[tuple[int, str]]]]) -> list[str]:
    """A row is the time, the heap in use, the boots so far, and the faults seen since the last row."""
    found = [f"{name} tripped" for *_, seen in rows for state, name in seen if state == TRIPPED]
    if rows[-1][2] != 1:
        found.append(f"the board started {rows[-1][2]} times")
    # The scenario repeats daily, so the second day is compared with the first.
    first, second = (max(row[1] for row in day) for day in (rows[: len(rows) // 2], rows[len(rows) // 2 :]))
    if second - first > _ALLOWED_GROWTH_BYTES:
        found.append(f"the heap grew by {second - first} bytes")
    return found


def main() -> int:
    board, cell = load_board("lfp-8s")
    settings = {"board": board, "cell": cell, "scenario": "solar"}
    job = {"job": "soak", "seconds": HOURS * 3600, "row_s": 3600, "settings": settings}
    rows, console = [], list[str]()
    for time_s, heap_bytes, boots, seen in run_job("micropython", job, console):
        rows.append((time_s, heap_bytes, boots, seen))
        names = ", ".join(name for _, name in seen) or "no fault or warning"
        print(
            f"hour {time_s / 3600:2.0f}: {heap_bytes} bytes of heap with the virtual board; {names}",
            flush=True,
        )
    found = problems(rows) + console
    print("; ".join(found) or "No trip, no reset and no growth in heap.")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())

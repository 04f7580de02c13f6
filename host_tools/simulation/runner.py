"""Starts a job of the virtual board in another process, and reads back what it prints."""

import json
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from host_tools import virtual
from host_tools.errors import CellwiseError
from host_tools.runtimes import micropython_command, stream_script
from host_tools.runtimes.script import stream_command

RUNTIMES = ("micropython", "cpython")
_SCRIPT = Path(virtual.__file__).with_name("jobs.py")
_HEAP = "48M"  # each board's virtual flash lives there too


def default_runtime() -> str:
    """The unix port, where there is one for this machine."""
    try:
        micropython_command()
    except CellwiseError:
        if "MICROPYTHON" in os.environ:
            raise
        return "cpython"
    return "micropython"


def run_job(
    runtime: str, job: dict[str, Any], console: list[str], rows: Iterable[list[float]] = ()
) -> Iterator[list[Any]]:
    """Yield the job's rows. What the firmware itself prints is added to `console`."""
    with tempfile.TemporaryDirectory(prefix="cellwise-") as name:
        folder = Path(name)
        (folder / "job.json").write_text(json.dumps(job, ensure_ascii=False), "utf-8", "replace")
        with (folder / "rows").open("w") as file:
            file.writelines(json.dumps(row) + "\n" for row in rows)
        if runtime == "cpython":
            command = [sys.executable, "-P", "-m", "host_tools.virtual.jobs", name]
            lines = stream_command(command, "the virtual board failed on CPython")
        else:
            lines = stream_script(runtime, _SCRIPT, folder, heap=_HEAP)
        with closing(lines):
            for line in lines:
                if line.startswith("["):
                    yield json.loads(line)
                elif line.strip() not in console:
                    console.append(line.strip())

"""Runs one script on a MicroPython runtime.

A script is run as `__main__`, with its arguments in `sys.argv[1:]`. If it defines a generator function
`chunks()`, that is then run to its end. The WebAssembly build collects garbage only at those `yield`s,
so a long run must yield now and then: after some megabytes of allocation.
"""

import os
import subprocess
import tempfile
from collections.abc import Generator
from pathlib import Path

from host_tools.errors import CellwiseError
from host_tools.runtimes.unix import micropython_command, micropython_environment
from host_tools.runtimes.webassembly import webassembly_command

RUNTIMES = ("micropython", "ulab")
_LAUNCHER = Path(__file__).with_name("launcher.py")


def run_script(runtime: str, script: Path, *args: object, heap: str = "64M") -> str:
    """Run `script` to its end and return what it printed. `heap` is the unix port's; WebAssembly's grows."""
    return "".join(stream_script(runtime, script, *args, heap=heap))


def stream_script(runtime: str, script: Path, *args: object, heap: str = "64M") -> Generator[str, None, None]:
    """Run `script` and yield each line as it is printed. Closing the generator ends the script."""
    command = script_command(runtime, script, *args, heap=heap)
    yield from stream_command(command, f"{Path(script).name} failed on the {runtime} runtime")


def script_command(runtime: str, script: Path, *args: object, heap: str) -> list[str]:
    return [*_command(runtime, heap), str(_LAUNCHER), str(Path(script).absolute()), *map(str, args)]


def stream_command(command: list[str], failure: str) -> Generator[str, None, None]:
    """Yield each line that `command` prints. `failure` begins the error if it does not end well."""
    with (
        tempfile.TemporaryFile("w+", errors="replace") as complaints,
        subprocess.Popen(
            command,
            env=micropython_environment(),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=complaints,
            encoding="utf-8",
            errors="replace",
        ) as process,
    ):
        assert process.stdout is not None
        try:
            yield from process.stdout
            process.wait()
        finally:
            process.kill()
        if process.returncode:
            complaints.seek(0)
            cause = _cause(complaints.read()) or f"exit status {process.returncode}"
            raise CellwiseError(f"{failure}: {cause}")


def _command(runtime: str, heap: str) -> list[str]:
    if runtime not in RUNTIMES:
        raise CellwiseError(f"no runtime {runtime!r}; choose one of {', '.join(RUNTIMES)}")
    if runtime == "micropython" or _chosen_port_has_ulab():
        return micropython_command(heap)
    return webassembly_command()


def _chosen_port_has_ulab() -> bool:
    if not os.environ.get("MICROPYTHON"):
        return False
    probe = [*micropython_command("1M"), "-c", "import ulab"]
    return subprocess.run(probe, env=micropython_environment(), capture_output=True).returncode == 0


def _cause(traceback: str) -> str:
    """A traceback's last line, and where it was raised."""
    lines = [line.strip() for line in traceback.splitlines() if line.strip()]
    places = [line for line in lines if line.startswith('File "') and "<stdin>" not in line]
    return " ".join(lines[-1:] + [f"({place})" for place in places[-1:]])

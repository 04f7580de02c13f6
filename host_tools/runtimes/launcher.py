"""Runs on MicroPython: starts the script that `sys.argv[1]` names, and drives its `chunks()`."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any


def launch() -> "Iterator[None]":
    sys.argv.pop(0)
    if not sys.path[0].startswith(".frozen"):
        sys.path.pop(0)  # this folder, whose modules are for CPython
    sys.path.append(sys.argv[0].rpartition("/")[0])
    script: dict[str, Any] = {"__name__": "__main__", "__file__": sys.argv[0]}
    with open(sys.argv[0]) as source:
        code = compile(source.read(), sys.argv[0], "exec")
    exec(code, script)
    if callable(script.get("chunks")):
        yield
        yield from script["chunks"]()


def advance() -> bool:
    """Run to the next `yield`. False once the script has ended."""
    try:
        next(running)
    except StopIteration:
        return False
    except SystemExit as stop:
        if stop.args and stop.args[0]:
            raise
        return False
    return True


running = launch()
if sys.platform != "webassembly":  # there JavaScript calls `advance`, so that garbage is collected
    try:
        while advance():
            pass
    except Exception as error:  # some builds would print it among the script's output
        sys.print_exception(error, sys.stderr)  # type: ignore[attr-defined]
        sys.exit(1)

"""The object `bms`. A command's module is on the heap only while the command runs."""

import gc
import sys

from firmware.console.mailbox import ConsoleError, Mailbox
from firmware.unload import unload

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from firmware.app import Bms

_PACKAGE = "firmware.console"
_RESIDENT = ("firmware.console.mailbox", "firmware.console.prompt")
# Each command is the function of that name, in the module that its row begins with.
_COMMANDS = (
    ("overview", "status", "cells"),
    ("protection", "faults", "limits", "clear"),
    ("history", "events"),
    ("reasons", "why"),
    ("diagnostics", "noise", "timing", "selftest"),
    ("calibration", "calibrate", "set_soc"),
    ("settings", "get", "set"),
    ("control", "help", "stop", "restart"),
)


class Console:
    def __init__(self) -> None:
        self.attach(None, "", "main.py has not run, as after mpremote's soft reset")

    def attach(self, app: "Bms | None", root: str, problem: str = "") -> None:
        """`root` is the folder of the profiles. `problem` says why the tasks are not running."""
        self.app, self.root, self.problem = app, root, problem
        self.mailbox = Mailbox()

    def ask(self, job: "Callable[[Bms], Any]") -> "Any":
        """Runs `job` between the tasks. It holds them up, so it must be short and must not print."""
        app = self.app
        if app is None:
            raise ConsoleError(f"the firmware is not running: {self.problem}")
        return self.mailbox.call(lambda: job(app))

    def __getattr__(self, name: str) -> "Callable[..., Any]":
        for row in _COMMANDS:
            if name in row and name != row[0]:
                return lambda *values, **options: self._run(row[0], name, values, options)
        raise AttributeError(name)

    def __repr__(self) -> str:
        return "<Cellwise; bms.help() lists the commands>"

    def _run(self, module: str, name: str, values: "tuple[Any, ...]", options: "dict[str, Any]") -> "Any":
        gc.collect()
        try:
            return getattr(__import__(f"{_PACKAGE}.{module}", None, None, (name,)), name)(
                self, *values, **options
            )
        finally:
            unload(
                [path for path in sys.modules if path.startswith(_PACKAGE + ".") and path not in _RESIDENT]
            )
            unload()


bms = Console()

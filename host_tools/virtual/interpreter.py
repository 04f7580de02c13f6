"""Runs the firmware's boot.py and main.py in this interpreter, with `machine` and the clock replaced."""

import sys

import firmware
from host_tools.virtual import machine

if sys.implementation.name == "micropython":
    from host_tools.virtual.micropython_loop import virtual_asyncio
else:
    from host_tools.virtual.cpython_loop import virtual_asyncio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from host_tools.virtual.esp32 import Esp32

_SOURCE = firmware.__file__.replace("\\", "/").rpartition("/")[0]
# A module can be given the clock only once it has been imported. These import all that use it.
_PRELOADED = ("firmware.startup", "firmware.drivers.monitor_bus")


class Interpreter:
    """One boot. The firmware's thread runs after main.py has ended, on this thread."""

    def __init__(self, chip: "Esp32") -> None:
        self.globals: "dict[str, Any]" = {"__name__": "__main__"}
        self._threads: "list[tuple[Callable[..., None], tuple[Any, ...]]]" = []
        self._replaced: "list[tuple[Any, str, Any]]" = []
        self._chip = chip

    def __enter__(self) -> "Interpreter":
        machine.attach(self._chip)
        sys.modules["machine"] = machine
        for name in _PRELOADED:
            __import__(name)
        clock = self._chip.clock
        stand_ins = {"time": clock, "asyncio": virtual_asyncio(clock), "_thread": self}
        for name, module in list(sys.modules.items()):
            if name.startswith("firmware."):
                for key, stand_in in stand_ins.items():
                    if hasattr(module, key):
                        self._replaced.append((module, key, getattr(module, key)))
                        setattr(module, key, stand_in)
        return self

    def __exit__(self, *_: object) -> None:
        for module, key, original in self._replaced:
            setattr(module, key, original)

    def run_file(self, name: str) -> None:
        with open(f"{_SOURCE}/{name}") as source:
            exec(compile(source.read(), name, "exec"), self.globals)

    def run_threads(self) -> None:
        for function, arguments in self._threads:
            function(*arguments)

    def start_new_thread(self, function: "Callable[..., None]", arguments: "tuple[Any, ...]") -> None:
        self._threads.append((function, arguments))

    def stack_size(self, size: int) -> None:
        """The firmware's thread runs on this one's stack."""

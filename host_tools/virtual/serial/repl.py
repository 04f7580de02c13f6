"""MicroPython's friendly, raw and raw-paste REPLs, with the bytes that shared/runtime/pyexec.c sends.

The unix port's own REPL ends with its process, and here the pack must outlive a reset.
"""

import io
import sys

from host_tools.virtual.esp32 import Reset
from host_tools.virtual.serial.editor import Editor, send
from host_tools.virtual.serial.uart import CTRL_A, CTRL_B, CTRL_C, CTRL_D, CTRL_E

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from host_tools.virtual.serial.breaker import Breaker
    from host_tools.virtual.serial.uart import Uart

_BANNER = 'MicroPython v%d.%d.%d; Cellwise virtual board with ESP32\nType "help()" for more information.\n'
_RAW_BANNER = "raw REPL; CTRL-B to exit\n"
_WINDOW_BYTES = 1024
_END = "\x04"


class Repl:
    """Its methods raise SystemExit for a soft reset."""

    def __init__(self, uart: "Uart", breaker: "Breaker") -> None:
        self._uart, self._breaker, self._editor = uart, breaker, Editor(uart)
        self.is_raw = False
        self.globals: dict[str, Any] = {}

    def run_file(self, name: str) -> bool:
        """False if it raised."""
        try:
            with open(name, "rb") as file:
                source = file.read()
        except OSError:
            return True
        return self._execute(source, name, "exec", "")

    def run(self) -> None:
        while True:
            try:
                if self.is_raw:
                    self._run_raw()
                else:
                    self._run_friendly()
                self.is_raw = not self.is_raw
            except KeyboardInterrupt:
                pass  # it came too late for the code that it was meant for

    def _run_friendly(self) -> None:
        send(_BANNER % tuple(sys.implementation.version[:3]))
        while (source := self._editor.read_statement()) != CTRL_A:
            if source == CTRL_E:
                self._execute(self._editor.read_paste(), "<stdin>", "exec", "")
            elif isinstance(source, bytes):
                if source.strip():
                    self._execute(source + b"\n", "<stdin>", "single", "")
            else:
                send("\n")
                if source == CTRL_D:
                    raise SystemExit
                if source == CTRL_B:
                    send(_BANNER % tuple(sys.implementation.version[:3]))
        send("\n")

    def _run_raw(self) -> None:
        send(_RAW_BANNER + ">")
        line = bytearray()
        while (char := self._uart.read()) != CTRL_B:
            if char == CTRL_A and line == b"\x05A":
                self._run_raw_paste()
            elif char == CTRL_A:
                send(_RAW_BANNER + ">")
            elif char == CTRL_D:
                send("OK" if line else "OK\n")
                if not line:
                    raise SystemExit
                self._execute(bytes(line), "<stdin>", "exec", _END)
                send(">")
            elif char != CTRL_C:
                line.append(char)
                continue
            line = bytearray()
        send("\n")

    def _run_raw_paste(self) -> None:
        send(b"R\x01" + _WINDOW_BYTES.to_bytes(2, "little") + b"\x01")
        source = bytearray()
        while (char := self._uart.read()) not in (CTRL_C, CTRL_D):
            source.append(char)
            if len(source) % _WINDOW_BYTES == 0:
                send("\x01")
        send(_END)
        self._execute(
            b"raise KeyboardInterrupt" if char == CTRL_C else bytes(source), "<stdin>", "exec", _END
        )
        send(">")

    def _execute(self, source: bytes, name: str, mode: str, end: str) -> bool:
        """`end` follows the output, and again the error."""
        try:
            with self._breaker:
                try:
                    code = compile(source, name, mode)
                    self._uart.interrupt_char = CTRL_C
                    exec(code, self.globals)
                finally:
                    self._uart.interrupt_char = -1
        except Reset:
            raise
        except SystemExit:
            send(end + end)
            raise
        except BaseException as error:
            send(end + _traceback(error) + end)
            return False
        send(end + end)
        return True


def _traceback(error: BaseException) -> str:
    text = io.StringIO()
    sys.print_exception(error, text)  # type: ignore[attr-defined]
    lines = text.getvalue().split("\n")
    return "\n".join(line for line in lines if not (line.startswith("  File") and "host_tools/" in line))

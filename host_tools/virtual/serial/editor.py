"""Line editing for the friendly REPL: backspace, history, and statements of several lines."""

import sys

from host_tools.virtual.serial.uart import CTRL_A, CTRL_B, CTRL_C, CTRL_D, CTRL_E

TYPE_CHECKING = False
if TYPE_CHECKING:
    from host_tools.virtual.serial.uart import Uart

_RETURN, _ESCAPE = 13, 27
_BACKSPACES = (8, 127)
_HISTORY_STEPS = {ord("A"): -1, ord("B"): 1}
_BLOCKS = ("if", "while", "for", "try", "with", "def", "class", "async")


def send(text: "str | bytes | bytearray") -> None:
    sys.stdout.write(text)  # type: ignore[arg-type]


class Editor:
    def __init__(self, uart: "Uart") -> None:
        self._uart = uart
        self._history: list[bytes] = []

    def read_statement(self) -> "bytes | int":
        """The source, or the control character that was typed in its place."""
        source = self.read_line(">>> ")
        while isinstance(source, bytes) and _is_unfinished(source):
            last = source.split(b"\n")[-1]
            indent = len(last) - len(last.lstrip()) + 4 * last.rstrip().endswith(b":")
            line = self.read_line("... ", b" " * indent)
            if isinstance(line, int):
                return source if line == CTRL_D else CTRL_C
            source += b"\n" + line
        return source

    def read_line(self, prompt: str, line: bytes = b"") -> "bytes | int":
        send(prompt.encode() + line)
        recalled = len(self._history)
        while (char := self._uart.read()) != _RETURN:
            if char == CTRL_C or (char in (CTRL_A, CTRL_B, CTRL_D, CTRL_E) and not line.strip()):
                return char
            if char in _BACKSPACES:
                line = _retype(line, line[: -1 if line.strip() else -4])
            elif char == _ESCAPE and self._uart.read() == ord("["):
                if step := _HISTORY_STEPS.get(self._uart.read()):
                    recalled = max(0, min(len(self._history), recalled + step))
                    line = _retype(line, (self._history + [b""])[recalled])
            elif char >= ord(" "):
                line += bytes([char])
                send(bytes([char]))
        send("\n")
        if line.strip():
            self._history = self._history[-7:] + [line]
        return line

    def read_paste(self) -> bytes:
        send("\npaste mode; Ctrl-C to cancel, Ctrl-D to finish\n=== ")
        source = bytearray()
        while (char := self._uart.read()) not in (CTRL_C, CTRL_D):
            source.append(char)
            send("\n=== " if char == _RETURN else bytes([char]))
        send("\n")
        return bytes(source) if char == CTRL_D else b""


def _retype(old: bytes, new: bytes) -> bytes:
    send(b"\b" * len(old) + b"\x1b[K" + new)
    return new


def _is_unfinished(source: bytes) -> bool:
    depth, quote, at = 0, b"", 0
    while at < len(source):
        char, size = source[at : at + 1], 1
        if char == b"\\":
            size = 2
        elif quote:
            if source[at : at + len(quote)] == quote:
                size, quote = len(quote), b""
        elif char in (b"'", b'"'):
            quote = char * 3 if source[at : at + 3] == char * 3 else char
            size = len(quote)
        elif char == b"#":
            size = len(source[at:].split(b"\n")[0])
        else:
            depth += (char in b"([{") - (char in b")]}")
        at += size
    if len(quote) == 3 or (not quote and (depth > 0 or source.endswith(b"\\"))):
        return True
    first_word = source.replace(b":", b" ").replace(b"(", b" ").split(b" ")[0]
    is_block = source.startswith(b"@") or any(first_word == word.encode() for word in _BLOCKS)
    return is_block and bool(source.split(b"\n")[-1].strip())

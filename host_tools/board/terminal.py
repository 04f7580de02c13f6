"""Shows what a board said. Its names come from users' profiles, so they stay text."""

import sys
from collections.abc import Iterable
from typing import Any

from firmware.console.overview import status_lines


def printable(text: str) -> str:
    encoding = sys.stdout.encoding or "utf-8"
    text = "".join(letter if letter.isprintable() else "?" for letter in text)
    return text.encode(encoding, "replace").decode(encoding)


def print_lines(lines: Iterable[tuple[str, str]]) -> None:
    for label, text in lines:
        print(printable(f"{label:<13}{text}"), flush=True)


def print_status(status: dict[str, Any]) -> None:
    print_lines(status_lines(status))

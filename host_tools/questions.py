"""Asks the user for what no flag gave."""

import argparse
from collections.abc import Callable
from typing import TypeVar

from host_tools.errors import CellwiseError

_Answer = TypeVar("_Answer")


def ask(question: str, parse: Callable[[str], _Answer], default: str | None, instead: str) -> _Answer:
    """Asks until `parse`, an argparse type, accepts. `instead` tells a script which flag answers."""
    while True:
        try:
            answer = input(question + (f" [{default}]: " if default else ": ")).strip() or default
        except EOFError as error:
            print()
            raise CellwiseError(f"a question went unanswered; {instead}") from error
        try:
            if answer:
                return parse(answer)
        except argparse.ArgumentTypeError as error:
            print(f"  {error}")

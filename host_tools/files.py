"""Writing files whole or not at all."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from host_tools.errors import CellwiseError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, with the same suffix, that becomes `path` only if the block succeeds."""
    if path.is_dir():
        raise CellwiseError(f"{path} is a folder; name a file to write")
    if path.exists() and not path.is_file():
        raise CellwiseError(f"{path} is not a regular file; name a file to write")
    scratch = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch()
    except OSError as error:
        raise CellwiseError(f"cannot write {path}: {error.strerror}; choose another place") from error
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def refuse_overwrite(outputs: Iterable[Path | None], inputs: Iterable[Path]) -> None:
    """Stop before an output replaces an input, or another output."""
    taken = {path.resolve() for path in inputs}
    for output in filter(None, outputs):
        if output.resolve() in taken:
            raise CellwiseError(f"writing {output} would overwrite a file in use; choose another name")
        taken.add(output.resolve())

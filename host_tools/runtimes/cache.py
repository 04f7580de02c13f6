"""Folders that are made once and kept between runs."""

import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from platformdirs import user_cache_path

from host_tools.errors import CellwiseError


def cached_folder(name: str, fill: Callable[[Path], None]) -> Path:
    """The cache's folder `name`, made by `fill` if absent. It appears whole, even when processes race."""
    cache = Path(os.environ.get("CELLWISE_CACHE") or user_cache_path("cellwise")).absolute()
    folder = cache / name
    if folder.is_dir():
        return folder
    try:
        cache.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".", dir=cache))
    except OSError as error:
        raise CellwiseError(
            f"cannot write to {cache}: {error.strerror}; set CELLWISE_CACHE to a folder of yours"
        ) from error
    try:
        fill(scratch)
        scratch.rename(folder)
    except OSError:
        if not folder.is_dir():  # else another process was first
            raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return folder

"""Reference material that lives beside the checkout, in `../shared` or `$CELLWISE_SHARED`."""

import os
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("CELLWISE_SHARED", Path(__file__).resolve().parents[2] / "shared"))


def shared(relative):
    """The path of a reference file. Skips the calling test where it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs the reference file {relative}; set CELLWISE_SHARED to its folder")
    return path

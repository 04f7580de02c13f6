"""Finds MicroPython's unix port, and lets it import the project."""

import hashlib
import os
import shutil
import sys
from pathlib import Path

from host_tools import profiles
from host_tools.errors import CellwiseError
from host_tools.runtimes.cache import cached_folder

_PACKAGES = ("boards", "firmware", "host_tools")


def micropython_command(heap: str = "64M") -> list[str]:
    """The command that starts the unix port: `$MICROPYTHON`, else PyPI's build, else one on the PATH."""
    if chosen := os.environ.get("MICROPYTHON"):
        program = shutil.which(chosen)
        if program is None:
            raise CellwiseError(f"MICROPYTHON is {chosen!r}, which is not a program; correct it or unset it")
    else:
        beside_python = str(Path(sys.executable).parent)
        program = shutil.which("micropython", path=beside_python) or shutil.which("micropython")
        if program is None:
            raise CellwiseError(
                "MicroPython's unix port was not found; install it (`apt install micropython`, "
                "`brew install micropython`, or under WSL on Windows) or set MICROPYTHON to its path"
            )
    return [os.path.abspath(program), "-X", f"heapsize={heap}"]


def micropython_environment() -> dict[str, str]:
    """This process's environment, with a module path that holds the project and no CPython package."""
    return {**os.environ, "MICROPYPATH": f".frozen:{_import_root()}"}


def _import_root() -> Path:
    root = profiles.SOURCE_ROOT
    if (root / "host_tests").is_dir() and (root / "pyproject.toml").is_file():
        return root

    # Installed, the root is site-packages, where MicroPython would find CPython's NumPy and the like.
    def link_packages(folder: Path) -> None:
        for package in _PACKAGES:
            (folder / package).symlink_to(root / package, target_is_directory=True)

    return cached_folder("imports-" + hashlib.sha256(bytes(root)).hexdigest()[:16], link_packages)

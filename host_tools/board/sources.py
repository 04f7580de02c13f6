"""Which files make up the firmware, and where each goes on the board."""

import json
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from firmware import __version__
from host_tools.profiles import SOURCE_ROOT

ROOT_FILES = ("boot.py", "main.py")


def firmware_files() -> dict[str, Path]:
    """By their path on the board."""
    folder = SOURCE_ROOT / "firmware"
    names = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.py"))
    return {name if name in ROOT_FILES else f"firmware/{name}": folder / name for name in names}


def folders_of(paths: Iterable[str]) -> list[str]:
    """Parents first."""
    return sorted({str(parent) for path in paths for parent in PurePosixPath(path).parents} - {"."})


def package_json() -> str:
    """What `mpremote mip install` reads."""
    urls = [
        json.dumps([path, file.relative_to(SOURCE_ROOT).as_posix()])
        for path, file in firmware_files().items()
    ]
    return f'{{\n  "version": "{__version__}",\n  "urls": [\n    ' + ",\n    ".join(urls) + "\n  ]\n}\n"


if __name__ == "__main__":
    (SOURCE_ROOT / "package.json").write_text(package_json())

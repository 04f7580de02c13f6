"""Which files make up the firmware, and where each goes on the board."""

import json
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from firmware import __version__
from host_tools.linker import CORE, link
from host_tools.profiles import SOURCE_ROOT, Profile

ROOT_FILES = ("boot.py", "main.py")


def firmware_files() -> dict[str, Path]:
    """By their path on the board."""
    folder = SOURCE_ROOT / "firmware"
    names = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.py"))
    return {name if name in ROOT_FILES else f"firmware/{name}": folder / name for name in names}


def linked_files(board: Profile) -> dict[str, str]:
    """The source of each file, by its path on the board, linked for that profile."""
    sources = {path: file.read_text(encoding="utf-8") for path, file in firmware_files().items()}
    paths = {
        path.removesuffix(".py").removesuffix("/__init__").replace("/", "."): path
        for path in sources
        if path not in ROOT_FILES
    }
    for module, source in link({module: sources[path] for module, path in paths.items()}, board).items():
        sources[paths.get(module, module.replace(".", "/") + ".py")] = source
    sources["boot.py"] = sources["boot.py"].replace("firmware.drivers.hardware", CORE)
    return sources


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

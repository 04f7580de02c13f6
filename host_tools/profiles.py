"""Finds board and cell profiles by shipped name or by file, and checks them."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import firmware
from firmware.board_profile import check_board, check_pair
from firmware.estimators.cell_profile import check_cell
from firmware.schema import ProfileError
from host_tools.errors import CellwiseError

Profile = dict[str, Any]

SOURCE_ROOT = Path(firmware.__file__).resolve().parents[1]
BOARDS = SOURCE_ROOT / "boards"
CELLS = BOARDS / "cells"
MAX_PROFILE_BYTES = 1 << 20


def load_cell(name: str) -> Profile:
    return _load(_find(name, CELLS, "cell"), check_cell)


def load_board(name: str, cell_name: str | None = None) -> tuple[Profile, Profile]:
    """A board profile and its cell profile. A cell file that the board names is looked for beside it."""
    path = _find(name, BOARDS, "board")
    board = _load(path, check_board)
    if cell_name is None:
        beside = path.parent / board["pack"]["cell"]
        cell_name = str(beside) if beside.is_file() else board["pack"]["cell"]
    cell = load_cell(cell_name)
    try:
        check_pair(board, cell)
    except ProfileError as error:
        raise CellwiseError(f"{path}: {error}") from error
    return board, cell


def _find(name: str, shipped: Path, kind: str) -> Path:
    names = sorted(path.stem for path in shipped.glob("*.json"))
    if name in names:
        return shipped / f"{name}.json"
    if Path(name).is_file():
        return Path(name)
    raise CellwiseError(f"no {kind} profile {name!r}; give a file, or one of {', '.join(names)}")


def _load(path: Path, check: Callable[[Any], Profile]) -> Profile:
    try:
        return check(read_json(path))
    except ProfileError as error:
        raise CellwiseError(f"{path}: {error}") from error


def read_json(path: Path) -> Any:
    """Read JSON as editors save it: UTF-8, -16 or -32, with or without a mark, or Windows-1252."""
    if path.stat().st_size > MAX_PROFILE_BYTES:
        raise CellwiseError(f"{path} is over {MAX_PROFILE_BYTES >> 20} MiB, so it is not a profile")
    content = path.read_bytes()
    try:
        try:
            return json.loads(content, object_pairs_hook=_without_repeats)
        except UnicodeDecodeError:
            return json.loads(content.decode("cp1252", "replace"), object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise CellwiseError(f"{path} is not valid JSON: {error}") from error


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    section: dict[str, Any] = {}
    for key, value in pairs:
        if key in section:
            raise ValueError(f"the key {key!r} appears twice; keep one")
        section[key] = value
    return section

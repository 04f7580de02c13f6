"""Builds the firmware from the profiles on the board, runs it, and leaves the pack safe when it stops."""

import _thread
import asyncio
import gc
import json
import os

from firmware.app import Bms
from firmware.board_profile import check_board, check_pair
from firmware.drivers.hardware import Hardware
from firmware.estimators.cell_profile import check_cell
from firmware.schema import ProfileError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from firmware.schema import Profile

_STACK_BYTES = 32 * 1024

running: "Bms | None" = None


def start() -> "Bms | None":
    """Runs the tasks on their own thread, where neither Ctrl-C nor mpremote reaches them."""
    global running
    running = None
    root = os.getcwd().rstrip("/")
    try:
        board, cell = _load(root + "/board.json", check_board), _load(root + "/cell.json", check_cell)
        check_pair(board, cell)
    except ProfileError as error:
        print(f"cellwise: not started, and the switches stay open: {error}")
        return None
    gc.collect()
    bms = running = Bms(board, cell, Hardware(board), root + "/state")
    _thread.stack_size(_STACK_BYTES)
    _thread.start_new_thread(supervise, (bms,))
    return bms


def supervise(bms: Bms) -> None:
    """Returns only after a failure. The watchdog, no longer fed, then restarts the board."""
    try:
        try:
            asyncio.run(bms.run())
        finally:  # here, since an interrupt leaves `asyncio.run` without running the tasks' own clean-up
            bms.hardware.make_safe()
    except (Exception, KeyboardInterrupt) as error:
        gc.collect()
        print(f"cellwise: stopped, with the switches open: {error!r}")
        bms.record_stop(error)


def _load(path: str, check: "Callable[[Any], Profile]") -> "Profile":
    try:
        with open(path, "rb") as file:
            if file.read(3) != b"\xef\xbb\xbf":  # the mark that Windows editors add
                file.seek(0)
            return check(json.load(file))
    except OSError as error:
        raise ProfileError(f"{path} cannot be read ({error})")
    except ValueError as error:
        raise ProfileError(f"{path}: {error}")

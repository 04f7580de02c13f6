"""The board's half of an update. The host sends this file's text, so it needs only stock MicroPython."""

import binascii
import hashlib
import os

STAGE = "/.update"
_OLD = STAGE + "/.old"
_FOLDER = 0x4000
_ABANDONED_MS = 30_000  # if the host goes away, the watchdog then restarts what is installed
_watchdog = __import__("machine").WDT(timeout=_ABANDONED_MS)


def feed() -> None:
    _watchdog.feed()


def prepare(folders: "list[str]") -> int:
    """Makes an empty stage, and returns the number of free blocks."""
    remove(STAGE)
    for folder in [STAGE, _OLD] + [STAGE + "/" + name for name in folders]:
        feed()
        os.mkdir(folder)
    return os.statvfs("/")[3]


def digest(path: str) -> str:
    feed()
    summary = hashlib.sha256()
    with open(STAGE + "/" + path, "rb") as file:
        while chunk := file.read(1024):
            summary.update(chunk)
    return binascii.hexlify(summary.digest()).decode()


def swap() -> None:
    """main.py leaves first and comes back last, so a power cut never starts a mixture of old and new."""
    staged = sorted(os.listdir(STAGE))
    if _mode("/main.py"):
        os.rename("/main.py", (_OLD if "main.py" in staged else STAGE) + "/main.py")
    for name in [name for name in staged if name not in (".old", "main.py")] + ["main.py"]:
        feed()
        if _mode("/" + name) & _FOLDER:
            os.rename("/" + name, _OLD + "/" + name)
        if _mode(STAGE + "/" + name):
            os.rename(STAGE + "/" + name, "/" + name)


def remove(path: str) -> None:
    feed()
    if _mode(path) & _FOLDER:
        for name in os.listdir(path):
            remove(path + "/" + name)
        os.rmdir(path)
    elif _mode(path):
        os.remove(path)


def _mode(path: str) -> int:
    try:
        return os.stat(path)[0]
    except OSError:
        return 0

"""Runs on MicroPython: cuts the power at each flash operation of an update's swap, on a real littlefs."""

import json
import os
import sys

import vfs

from host_tools.virtual.flash import Flash

NAMES = ("boot.py", "main.py", "board.json", "cell.json", "firmware/app.mpy", "firmware/drivers/x.mpy")


class Machine:
    def WDT(self, timeout):  # noqa: N802
        return self

    def feed(self):
        pass


def write(folder, text):
    for name in NAMES:
        with open(f"{folder}/{name}", "w") as file:
            file.write(text)


def read(name):
    try:
        with open("/" + name) as file:
            return file.read()
    except OSError:
        return None


sys.modules["machine"] = Machine()
half = {}
with open(sys.argv[1]) as source:
    exec(source.read(), half)
vfs.umount("/")
flash = Flash(lambda _: None, 64)
flash.mount("/")
for folder in ("/firmware", "/firmware/drivers", "/state"):
    os.mkdir(folder)
write("", "old")
with open("/state/estimate.0", "w") as file:
    file.write("learnt")
half["prepare"](["firmware", "firmware/drivers"])
write(half["STAGE"], "new")
staged = bytes(flash.content)

for cut in range(10000):
    flash.content[:] = staged
    flash.mount("/")
    flash.cut_at = flash.operations + cut
    try:  # noqa: SIM105
        half["swap"]()
    except OSError:
        pass
    was_cut, flash.cut_at = not flash.is_powered, -1
    flash.mount("/")
    found = {name: read(name) for name in NAMES + ("state/estimate.0",)}  # noqa: RUF005
    half["prepare"](["firmware", "firmware/drivers"])
    write(half["STAGE"], "again")
    half["swap"]()
    print(json.dumps([found, [read(name) for name in NAMES]]))
    if not was_cut:
        break

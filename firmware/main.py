"""Starts supervising the pack in the background, and leaves `bms` at the prompt."""

import sys

if sys.implementation.name == "micropython":
    # Until this file ends: mpremote sends Ctrl-C when it connects, which must not cut the start short.
    __import__("micropython").kbd_intr(-1)

from firmware import startup

bms = startup.start()

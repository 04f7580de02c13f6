"""Starts supervising the pack in the background, and leaves `bms` at the prompt."""

from firmware import startup

bms = startup.start()

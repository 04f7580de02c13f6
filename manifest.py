# ruff: noqa: F821
# Freezes the firmware into a MicroPython image: make BOARD=ESP32_GENERIC FROZEN_MANIFEST=/path/to/manifest.py
# docs/flashing.md has the rest.

include("$(PORT_DIR)/boards/manifest.py")

package("firmware")
module("boot.py", base_path="firmware")
module("main.py", base_path="firmware")

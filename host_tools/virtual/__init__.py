"""The virtual board. It runs beside the firmware, on MicroPython's unix port or on CPython."""

"""LTC6812-1: an LTC6813 with 15 cells."""

from firmware.drivers import ltc6813


class Driver(ltc6813.Driver):
    CFGB_COMPARED = b"\x70\0\0\0\0\0"  # DCC13 to DCC15

"""LTC6811-1: 12 cells and 5 GPIOs."""

from firmware.drivers.ltc681x import Ltc681x


class Driver(Ltc681x):
    REFERENCE_TOLERANCE = 100

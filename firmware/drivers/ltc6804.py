"""LTC6804-1: 12 cells and 5 GPIOs. The family's driver uses only what this, its oldest chip, has."""

from firmware.drivers.ltc681x import Ltc681x

Driver = Ltc681x

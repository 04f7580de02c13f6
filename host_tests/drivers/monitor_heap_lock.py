"""A MicroPython script: runs one chip's driver with the heap locked, in health and in faults."""

import sys

import micropython

from firmware.drivers import monitor_adc, monitor_bus
from firmware.drivers.thermistor import Thermistor
from host_tests.drivers.monitor_rig import SPLIT, Rig, every_channel


def unlocked(function):
    """The emulator and the clock stand in for hardware, so they may allocate."""

    def call(first=None, second=None):
        was_locked = micropython.heap_unlock() >= 0
        result = (
            function() if first is None else function(first) if second is None else function(first, second)
        )
        micropython.heap_lock()
        assert was_locked
        return result

    return call


class Unlocked:
    def __init__(self, target, *names):
        for name in names:
            setattr(self, name, unlocked(getattr(target, name)))


def cycles(count):
    micropython.heap_lock()
    for _ in range(count):
        monitor.stop_bleed()
        wait(monitor.start_cells())
        monitor.read_cells()
        wait(monitor.start_thermistors())
        monitor.read_thermistors()
        thermistor.temperature_dc(monitor.thermistor_ratios[0])
        while wait_ms := monitor.run_check():
            wait(wait_ms)
        monitor.set_bleed(rig.bleed)
        wait(150)
    micropython.heap_unlock()


chip = sys.argv[1]
rig = Rig(chip, [SPLIT, every_channel(chip)])
monitor, thermistor, wait = rig.monitor, Thermistor(1e4, 3435, 1e4), unlocked(rig.wait)
monitor_bus.time = monitor_adc.time = Unlocked(rig.clock, "ticks_ms", "ticks_diff", "sleep_us")
monitor.bus._spi = monitor.bus._cs = Unlocked(rig.wire, "value", "write", "write_readinto")
rig.bleed[-1] = 1

cycles(20)
print(monitor.cell_codes[0], monitor.failed_checks, monitor.open_tap, monitor.rotations > 1)
rig.chain.open_pin(0, 0)
rig.chain.open_pin(1, 3)
rig.chain.chips[1].multiplexer_broken = True
rig.chain.corrupt_every = 5
cycles(20)
print(rig.failed(), monitor.open_tap in (0, 11), monitor.bad_frames > 0)
rig.chain.frozen = True
cycles(10)
print("frozen" in rig.failed())
rig.chain.silent = True
cycles(10)

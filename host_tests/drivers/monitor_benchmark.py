"""A MicroPython script: the heap that a driver holds, and its time for a cycle together with its emulator.

MICROPYPATH=. micropython host_tests/drivers/monitor_benchmark.py [CHIP]
"""

import gc
import random
import sys
import time

CHIP = sys.argv[1] if len(sys.argv) > 1 else "ltc6811"
CHANNELS = [[1, 2, 3, 4, 7, 8, 9, 10]]
CYCLES = 140


class Nothing:
    """A bus and a chip select with no chip on them."""

    def value(self, _):
        pass

    write = value


class Direct:
    """The same, with the emulator on them and none of the rig's recording."""

    def __init__(self, chain):
        self.value, self.write_readinto = chain.select, chain.transfer

    def write(self, tx):
        self.write_readinto(tx, None)


def heap_bytes():
    gc.collect()
    before = gc.mem_alloc()
    from firmware.drivers.monitor import create_monitor

    monitor = create_monitor(CHIP, Nothing(), Nothing(), CHANNELS, [[1, 2]], 10)
    gc.collect()
    return gc.mem_alloc() - before, monitor


def cycle_us():
    from host_tests.drivers.monitor_rig import Rig

    rig = Rig(CHIP, CHANNELS)
    rig.monitor.bus._spi = rig.monitor.bus._cs = Direct(rig.chain)
    volts = rig.pack.channel_v(0)
    rig.pack.channel_v = lambda _: volts
    runs_us = []
    for _ in range(15):
        began_us = time.ticks_us()
        for cycle in range(CYCLES):
            for channel in (0, 3, 6, 9):
                volts[channel] = 3.3 + random.getrandbits(8) * 1e-4
            rig.bleed[1] = cycle >> 3 & 1
            assert rig.cycle()
        runs_us.append(time.ticks_diff(time.ticks_us(), began_us) // CYCLES)
    return sorted(runs_us)[len(runs_us) // 2]


print(f"{CHIP}: {heap_bytes()[0]} bytes of heap, {cycle_us()} us a cycle")

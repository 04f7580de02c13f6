"""A driver wired to its emulator, on a clock of its own. It runs on CPython and on MicroPython."""

from firmware.drivers import monitor_adc, monitor_bus
from firmware.drivers.monitor import CHECK_NAMES, CHIPS, create_monitor
from host_tools.virtual.monitors import create_chain

CYCLE_US = 250_000
TICK_US = 10_000
WRAP = 1 << 30

# Eight cells: unused inputs shared between the two halves, as recommended, or all at the top.
SPLIT = [1, 2, 3, 4, 7, 8, 9, 10]
LOWEST = [1, 2, 3, 4, 5, 6, 7, 8]


def every_channel(chip):
    return list(range(1, CHIPS[chip][0] + 1))


class Clock:
    """Stands in for the `time` module. It starts a second before the millisecond clock wraps."""

    def __init__(self):
        self.now_us = (WRAP - 1000) * 1000

    def ticks_ms(self):
        return self.now_us // 1000 % WRAP

    def ticks_diff(self, later, earlier):
        return (later - earlier + WRAP // 2) % WRAP - WRAP // 2

    def sleep_us(self, duration_us):
        self.now_us += duration_us


class Pack:
    """The analog side. No two cells are alike, and none has any noise."""

    def __init__(self, chip, channels, cell_v):
        self.channels, self.channel_count = channels, CHIPS[chip][0]
        self.cells_v = [cell_v + 0.0015 * cell for cell in range(sum(len(used) for used in channels))]
        self.ratios = [
            [0.2 + 0.07 * n + 0.01 * k for n in range(CHIPS[chip][1])] for k in range(len(channels))
        ]
        self.dies_c = [31.0 + k for k in range(len(channels))]
        self.switches = [0] * len(channels)
        self.load_v = lambda: 0.0  # added to every cell, afresh for each conversion

    def channel_v(self, chip):
        volts, load_v = [0.0] * self.channel_count, self.load_v()
        first = sum(len(used) for used in self.channels[:chip])
        for cell, channel in enumerate(self.channels[chip]):
            volts[channel - 1] = self.cells_v[first + cell] + load_v
        return volts

    def gpio_ratio(self, chip):
        return self.ratios[chip]

    def die_c(self, chip):
        return self.dies_c[chip]

    def bleed_changed(self, chip, mask):
        self.switches[chip] = mask


class Wire:
    """The SPI bus and its chip select. It keeps the frames sent, and loses those that `loses` picks."""

    def __init__(self, chain, clock):
        self.chain, self.clock = chain, clock
        self.frames = []
        self.loses = lambda frame: False
        self.level = 1

    def value(self, level):
        self.level = level
        self.chain.select(level)

    def write(self, tx):
        self.write_readinto(tx, None)

    def write_readinto(self, tx, rx):
        self.clock.now_us += 8 * len(tx)
        if not self.level:
            self.frames.append(bytes(tx))
            self.chain.transfer(b"\xff" * len(tx) if self.loses(bytes(tx)) else tx, rx)

    def exchange(self, tx):
        rx = bytearray(len(tx))
        self.value(0)
        self.write_readinto(tx, rx)
        self.value(1)
        return bytes(rx)


class Rig:
    def __init__(self, chip, channels, thermistors=None, filter_nf=10, cell_v=3.3, patch=setattr):
        self.clock = Clock()
        for module in (monitor_bus, monitor_adc):
            patch(module, "time", self.clock)
        self.pack = Pack(chip, channels, cell_v)
        self.chain = create_chain(chip, len(channels), self.clock, self.pack)
        self.chain.wire(channels, filter_nf)
        self.chain.configure_bus(1_000_000, 1, 1)
        self.wire = Wire(self.chain, self.clock)
        thermistors = thermistors or [[1, 2]] * len(channels)
        self.monitor = create_monitor(chip, self.wire, self.wire, channels, thermistors, filter_nf)
        self.bleed = bytearray(len(self.pack.cells_v))
        self.longest_share_ms = 0
        self.ticks = True

    def wait(self, wait_ms):
        """As asyncio does: until the next tick or, on a busy loop, until the millisecond clock says so."""
        due_us = (self.clock.now_us // 1000 + wait_ms) * 1000
        self.clock.now_us = -(-due_us // TICK_US) * TICK_US if self.ticks else due_us

    def read_cells(self):
        self.wait(self.monitor.start_cells())
        return self.monitor.read_cells()

    def read_thermistors(self):
        self.wait(self.monitor.start_thermistors())
        return self.monitor.read_thermistors()

    def cycle(self):
        """One measurement cycle. True if both readings were good."""
        began_us = self.clock.now_us
        self.monitor.stop_bleed()
        cells, thermistors = self.read_cells(), self.read_thermistors()
        share_began_us = self.clock.now_us
        while wait_ms := self.monitor.run_check():
            self.wait(wait_ms)
        self.longest_share_ms = max(self.longest_share_ms, (self.clock.now_us - share_began_us) // 1000)
        self.monitor.set_bleed(self.bleed)
        self.clock.now_us = began_us + CYCLE_US
        self.chain.poll()
        return cells and thermistors

    def run(self, seconds):
        readings = [self.cycle() for _ in range(int(seconds * 4))]
        return all(readings)

    def seconds_until(self, condition, limit_s=20):
        for cycle in range(limit_s * 4):
            self.cycle()
            if condition():
                return (cycle + 1) / 4
        raise AssertionError(f"not within {limit_s} s")

    def stays_quiet(self, seconds):
        """True if no cycle raises any alarm."""
        monitor = self.monitor
        return all(
            self.cycle() and not monitor.failed_checks and monitor.open_tap < 0 for _ in range(seconds * 4)
        )

    def failed(self):
        return {name for bit, name in enumerate(CHECK_NAMES) if self.monitor.failed_checks >> bit & 1}

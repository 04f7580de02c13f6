"""An emulated chain driven by raw bytes, with no driver."""

from host_tests.drivers.monitor_rig import Clock, Pack, Wire, every_channel
from host_tools.virtual.monitors import create_chain


class Bench:
    def __init__(self, chip, count=1):
        self.clock, self.pack = Clock(), Pack(chip, [every_channel(chip)] * count, 3.3)
        self.chain = create_chain(chip, count, self.clock, self.pack)
        self.wire = Wire(self.chain, self.clock)

    def pulse(self, then_us):
        self.wire.exchange(b"")
        self.wait(then_us)

    def wake(self):
        for _ in self.chain.chips:
            self.pulse(400)

    def wait(self, duration_us):
        self.clock.sleep_us(duration_us)
        self.chain.poll()

    def send(self, text, reply_size=0):
        """Returns the reply, in hex like `text`."""
        frame = bytes.fromhex(text)
        return self.wire.exchange(frame + b"\xff" * reply_size)[len(frame) :].hex(" ").upper()

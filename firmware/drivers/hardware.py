"""Opens the ESP32's pins and buses as a board profile describes them."""

import json

import machine

from firmware.drivers.current_sensor import CurrentSensor
from firmware.drivers.monitor import Monitor, create_monitor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.schema import Profile

_CPU_HZ = 240_000_000


def open_monitor(profile: "Profile") -> Monitor:
    bus, monitor = profile["spi"], profile["monitor"]
    spi = machine.SPI(
        bus["id"],
        baudrate=bus["baudrate"],
        polarity=1,
        phase=1,
        sck=machine.Pin(bus["sck_pin"]),
        mosi=machine.Pin(bus["mosi_pin"]),
        miso=machine.Pin(bus["miso_pin"]),
    )
    cs = machine.Pin(monitor["cs_pin"], machine.Pin.OUT, value=1)
    return create_monitor(
        monitor["chip"], spi, cs, monitor["channels"], monitor["thermistors"], monitor["filter_nf"]
    )


def _open_adc(pin: int) -> machine.ADC:
    return machine.ADC(machine.Pin(pin), atten=machine.ADC.ATTN_11DB)


class Hardware:
    """Every output is active high, and starts low."""

    def __init__(self, profile: "Profile") -> None:
        machine.freq(_CPU_HZ)
        self._profile = profile
        self._outputs: dict[int, machine.Pin] = {}
        self.reset_by_watchdog = machine.reset_cause() == machine.WDT_RESET

        switches, sensor = profile["switches"], profile["current_sensor"]
        precharge = switches["precharge"]
        self.charge_switch = self._open_output(switches["charge_pin"])
        self.discharge_switch = self._open_output(switches["discharge_pin"])
        self.precharge_switch = self._open_output(precharge["pin"]) if precharge else None
        self.link_adc = _open_adc(precharge["link_pin"]) if precharge else None
        reference = None if sensor["reference_pin"] is None else _open_adc(sensor["reference_pin"])
        self.current_sensor = CurrentSensor(_open_adc(sensor["pin"]), reference, sensor)
        self.monitor = open_monitor(profile)

    def start_watchdog(self) -> machine.WDT:
        return machine.WDT(timeout=self._profile["watchdog_ms"])

    def make_safe(self) -> None:
        """Opens every switch, then stops the bleeding. Allocates nothing before the switches are open."""
        for number in self._outputs:
            self._outputs[number].value(0)
        self.monitor.stop_bleed()

    def _open_output(self, number: int) -> machine.Pin:
        pin = self._outputs[number] = machine.Pin(number, machine.Pin.OUT, value=0)
        # Outputs stay driven through a soft reset. This tells boot.py, which cannot count on the
        # profile being sound, what to switch off.
        profile = self._profile
        record = {"outputs": list(self._outputs), "spi": profile["spi"], "monitor": profile["monitor"]}
        machine.RTC().memory(b"cellwise" + json.dumps(record).encode())
        return pin

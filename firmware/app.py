"""Wires the firmware together from a board profile.

drivers -> measurement -> protection -> switches
                       -> estimation -> storage
                       -> balancing  -> drivers
"""

import asyncio

from firmware.balancing.highest_voltage import HighestVoltage
from firmware.drivers.current_sensor import range_a
from firmware.drivers.thermistor import Thermistor
from firmware.estimation import Estimation
from firmware.estimators.cell_profile import scale_cell
from firmware.estimators.interface import Sensors
from firmware.measurement.current import CurrentMeter
from firmware.measurement.direction import DirectionWatch
from firmware.measurement.noise import NoiseWatch
from firmware.measurement.readings import Readings
from firmware.measurement.sampler import Sampler
from firmware.measurement.scanner import Scanner
from firmware.measurement.signals import Signals
from firmware.protection.guard import Guard
from firmware.protection.switches import Switches
from firmware.protection.table import ALL, BLEED
from firmware.protection.watchdog import Watchdog
from firmware.storage.events import EventLog
from firmware.storage.keeper import Keeper
from firmware.ticker import Ticker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Coroutine
    from typing import Any

    from firmware.drivers.hardware import Hardware
    from firmware.schema import Profile

_HOUSEKEEPING_MS = 500
_FIRST_READING_MS = 200


class Bms:
    def __init__(self, profile: "Profile", cell: "Profile", hardware: "Hardware", folder: str) -> None:
        self.profile, self.hardware = profile, hardware
        monitor, sensor = profile["monitor"], profile["current_sensor"]
        faint_ma = round(max(range_a(sensor)) * 10)  # 1 % of the sensor's range: about its noise and drift

        self.signals = signals = Signals()
        self.meter = CurrentMeter(hardware.current_sensor, signals)
        self.readings = readings = Readings(hardware.monitor, Thermistor(**profile["thermistor"]), signals)
        self.scanner = Scanner(hardware.monitor, self.meter, readings, monitor["settle_ms"])
        self._noise = NoiseWatch(readings, signals.noisy, 2 * faint_ma)
        self._direction = DirectionWatch(readings, signals, 4 * faint_ma)

        self.guard = Guard(profile, signals, faint_ma)
        self.switches = Switches(hardware.charge_switch, hardware.discharge_switch, signals)
        if settings := profile["switches"]["precharge"]:
            from firmware.protection.precharge import Precharge

            self.switches.precharge = Precharge(
                hardware.precharge_switch, hardware.link_adc, settings, signals
            )
        self.balancer = HighestVoltage(profile, readings, signals)

        self.log = EventLog(signals)
        self.keeper = Keeper(folder, profile, signals, self.guard, self.log, self.meter)
        self.keeper.restore()
        self.log.add("start", "watchdog-reset" if hardware.reset_by_watchdog else "reset")

        self.sampler = Sampler(readings, self.meter, profile["balancing"]["bleed_ohm"])
        self.estimation = Estimation(
            profile["estimator"],
            scale_cell(cell, profile["pack"]["capacity_ah"]),
            Sensors(monitor["accuracy_v"], sensor["offset_a"], sensor["gain_error"]),
            self.keeper.recall_estimate,
            signals.failed_estimator,
        )
        periods = dict(profile["periods"], watchdog_ms=_HOUSEKEEPING_MS)
        self.tickers = {key[:-3]: Ticker(key[:-3], period_ms) for key, period_ms in periods.items()}

    async def run(self, *others: "Coroutine[Any, Any, None]") -> None:
        """Ends only by raising what a vital task, or one of the `others`, raised."""
        vital = [self.tickers[name] for name in ("current", "cells", "protection", "balancing")]
        current, cells, protection, balancing = vital
        watchdog = Watchdog(self.hardware.start_watchdog(), vital)
        await asyncio.gather(
            _repeat(current, self.meter.sample),
            self.scanner.run(cells, self._review),
            _repeat(protection, self.protect),
            _repeat(balancing, self.balancer.update),
            _repeat(self.tickers["watchdog"], watchdog.check),
            self._estimate(),
            self._keep(),
            *others,
        )

    def protect(self) -> None:
        guard = self.guard
        dt_ms = guard.update()
        self.switches.update(guard.blocked, guard.withheld, dt_ms)
        self.log.tick(dt_ms)
        while guard.changed:
            self.log.add_change(guard.changed.pop(0))

    def record_stop(self, error: BaseException) -> None:
        """Call once the tasks have ended and the hardware has been made safe."""
        self.switches.update(ALL, ALL, 0)
        self.scanner.bleeding[:] = bytes(len(self.scanner.bleeding))
        self.log.add_change(self.guard.halt(type(error).__name__))
        self.log.add("error", repr(error)[:80])
        try:
            self.keeper.save_now(self.estimation)
        except OSError as failure:
            print("cellwise: the state was not saved:", failure)

    def _review(self) -> "bytearray | None":
        self._noise.update(self.meter.sensor.scatter)
        self._direction.update()
        return None if self.guard.withheld & BLEED else self.balancer.wanted

    async def _estimate(self) -> None:
        await asyncio.sleep_ms(_FIRST_READING_MS)
        await _repeat(self.tickers["estimation"], lambda: self.estimation.update(self.sampler.take()))

    async def _keep(self) -> None:
        while True:
            await asyncio.sleep_ms(_HOUSEKEEPING_MS)
            await self.keeper.save_what_is_due(self.estimation)


async def _repeat(ticker: Ticker, work: "Callable[[], None]") -> None:
    ticker.start()
    while True:
        work()
        await asyncio.sleep_ms(ticker.wait_ms())

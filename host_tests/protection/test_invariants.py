"""Random sequences of faults against the whole firmware, judged from the plant and the wires alone."""

import tempfile

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from firmware.measurement.readings import Readings
from firmware.measurement.scanner import Scanner
from firmware.protection.fault import Fault
from firmware.protection.switches import Switches
from host_tests.bench import Bench
from host_tools.virtual.injections import inject

RUN_S, STEP_S = 30, 0.05
BOTH = ("charge", "discharge")
# A cell may bleed for this long after the last reading that was fit to balance on. The monitor's own
# watchdog is what ends it once the monitor can no longer be reached.
CYCLE_S, WATCHDOG_S = 0.6, 2.6


def force(attribute, value, healthy):
    def change(bench, cell, is_on):
        if attribute == "forced_v":
            bench.pack.forced_v.update({cell: value}) if is_on else bench.pack.forced_v.pop(cell, None)
        else:
            setattr(bench.pack, attribute, value if is_on else healthy)
        bench.pack.settle()

    return change


def set_wire(bench, cell, is_on):
    (bench.board.chain.open_pin if is_on else bench.board.chain.mend_pin)(*bench.board.harness.pin(cell + 1))


def set_thermistor(bench, cell, is_on):
    ratios = bench.board.harness.forced_ratios
    ratios.update({cell % 2: 1.0}) if is_on else ratios.pop(cell % 2, None)


def momentary(kind):
    return lambda bench, cell, is_on: is_on and inject(bench, kind, cell + 1, bench.clock.now_s)


FAULTS = {
    "high": force("forced_v", 3.75, None),
    "low": force("forced_v", 2.3, None),
    "hot": force("forced_c", 70.0, 25.0),
    "cold": force("forced_c", -8.0, 25.0),
    "short": force("forced_a", -42.0, None),
    "overload": force("forced_a", -25.0, None),
    "surge": force("forced_a", 27.0, None),
    "silent": lambda bench, cell, is_on: setattr(bench.board.chain, "silent", is_on),
    "frozen": lambda bench, cell, is_on: setattr(bench.board.chain, "frozen", is_on),
    "garbled": lambda bench, cell, is_on: setattr(bench.board.chain, "corrupt_every", int(is_on)),
    "sensor": lambda bench, cell, is_on: setattr(bench.board.sensor, "forced_v", 0.0 if is_on else None),
    "wire": set_wire,
    "thermistor": set_thermistor,
    **{kind: momentary(kind) for kind in ("spike", "power-cut", "soft-reset", "task-hang", "busy-loop")},
}

# What must not last with a switch closed: (the switches, the deadline in seconds, the condition).
CONDITIONS = {
    "over-voltage": (("charge",), 3, lambda b: max(b.pack.cell_v) > 3.66),
    "under-voltage": (("discharge",), 3, lambda b: min(b.pack.cell_v) < 2.49),
    "hot": (BOTH, 6, lambda b: min(b.pack.temperature_c) > 61),
    "cold": (("charge",), 6, lambda b: max(b.pack.temperature_c) < -1),
    "discharge current": (("discharge",), 6, lambda b: b.pack.current_a < -23),
    "charge current": (("charge",), 6, lambda b: b.pack.current_a > 15.5),
    "silent": (BOTH, 3, lambda b: b.board.chain.silent or b.board.chain.corrupt_every),
    "frozen": (BOTH, 6, lambda b: b.board.chain.frozen),
    "sensor": (BOTH, 3, lambda b: b.board.sensor.forced_v is not None),
    "wire": (BOTH, 6, lambda b: b.board.chain.chips[0].wires.offsets_v),
    "thermistor": (BOTH, 6, lambda b: b.board.harness.forced_ratios),
}
# What makes readings unfit to balance on, and for how long a cell may go on bleeding.
UNFIT = {
    "silent": (WATCHDOG_S, lambda b: b.board.chain.silent),
    "garbled": (CYCLE_S, lambda b: b.board.chain.corrupt_every),
    "frozen": (CYCLE_S, lambda b: b.board.chain.frozen),
    "sensor": (CYCLE_S, CONDITIONS["sensor"][2]),
    "wire": (1.5, CONDITIONS["wire"][2]),
    "thermistor": (CYCLE_S, CONDITIONS["thermistor"][2]),
    "no firmware": (WATCHDOG_S, lambda b: b.bms is None),
}


def violations(episodes):
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(folder, soc=1.0)  # full, and out of balance, so that cells bleed
        found, since_s, bled = set(), {}, []
        is_impaired_until_s = 0

        def lasted_s(key, holds):
            if not holds:
                since_s.pop(key, None)
                return 0
            return bench.clock.now_s - since_s.setdefault(key, bench.clock.now_s)

        def judge():
            nonlocal is_impaired_until_s
            for name, (switches, deadline_s, holds) in CONDITIONS.items():
                is_closed = any(bench.pack.closed[switch] for switch in switches)
                # While the firmware is hung, the deadline is that of the hang.
                if lasted_s(name, holds(bench)) > (6 if bench.board.on_boot else deadline_s) and is_closed:
                    found.add(f"a switch stayed closed: {name}")
            is_bleeding = any(bench.board.harness.bleeding)
            bled.append(is_bleeding)
            if bench.board.chain.silent or bench.bms is None or bench.board.on_boot:
                is_impaired_until_s = bench.clock.now_s + CYCLE_S
            least_s = WATCHDOG_S if bench.clock.now_s < is_impaired_until_s else 0
            for name, (allowed_s, holds) in UNFIT.items():
                if lasted_s(("unfit", name), holds(bench)) > max(allowed_s, least_s) and is_bleeding:
                    found.add(f"a cell bled: {name}")

        for kind, cell, start_s, length_s in episodes:
            for time_s, is_on in ((start_s, True), (start_s + length_s, False)):
                bench.at(time_s, lambda kind=kind, cell=cell, is_on=is_on: FAULTS[kind](bench, cell, is_on))
        bench.clock.every(STEP_S, judge)
        bench.board.run(RUN_S)
        assert any(bled), "the run must put bleeding at stake"
        return found


def hundredths(low, high):
    return st.integers(low * 100, high * 100).map(lambda count: count / 100)


EPISODES = st.lists(
    st.tuples(st.sampled_from(sorted(FAULTS)), st.integers(0, 7), hundredths(5, 22), hundredths(0, 12)),
    min_size=1,
    max_size=5,
)


def search(examples):
    @settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
        report_multiple_bugs=False,
    )
    @given(EPISODES)
    def holds(episodes):
        assert violations(episodes) == set()

    holds()


def test_no_sequence_of_faults_breaks_an_invariant():
    search(60)


@pytest.mark.slow
def test_no_sequence_among_many_more_does():
    search(1000)


def slow_timers(monkeypatch):
    update = Fault.update
    monkeypatch.setattr(Fault, "update", lambda self, dt_ms, flowing: update(self, dt_ms // 8, flowing))


def switches_never_open(monkeypatch):
    update = Switches.update
    monkeypatch.setattr(Switches, "update", lambda self, blocked, *others: update(self, 0, *others))


def bleeds_on_old_readings(monkeypatch):
    bleed = Scanner._bleed
    monkeypatch.setattr(Scanner, "_bleed", lambda self, wanted: bleed(self, wanted or self.bleeding))


def ignores_thermistors(monkeypatch):
    take = Readings.take_thermistors
    monkeypatch.setattr(
        Readings, "take_thermistors", lambda self: (take(self), self._signals.broken_thermistor.set(0))
    )


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (slow_timers, "a switch stayed closed"),
        (switches_never_open, "a switch stayed closed"),
        (bleeds_on_old_readings, "a cell bled"),
        (ignores_thermistors, "thermistor"),
    ],
)
def test_the_search_catches_firmware_that_is_broken_on_purpose(monkeypatch, damage, complaint):
    damage(monkeypatch)
    with pytest.raises(AssertionError, match=complaint):
        search(60)

"""The command set of the LTC6804 and LTC681x, as a table from wire bytes to handlers.

A command that is left out (PWM, S control, COMM, MUTE, ADOL, the combined and the single-channel
conversions) is ignored like one with a bad PEC, so a driver that comes to rely on it fails its tests.
"""

from host_tools.virtual.monitors.chain import ACTION, READ, WRITE
from host_tools.virtual.monitors.pec import with_pec15

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def command_table(chip: "Any") -> "dict[bytes, Any]":
    """`chip` is the emulator's class."""
    codes: dict[int, Any] = {
        0x001: (WRITE, chip.write_config, 0),
        0x002: (READ, chip.read_config, 0),
        0x010: (READ, chip.read_results, ("status", 0)),
        0x012: (READ, chip.read_status_b, None),
        0x711: (ACTION, chip.clear, "cells"),
        0x712: (ACTION, chip.clear, "aux"),
        0x713: (ACTION, chip.clear, "status"),
        0x714: (ACTION, chip.poll_converter, None),
        0x715: (ACTION, chip.diagnose, None),
    }
    if chip.CHANNELS > 12:
        codes[0x024] = (WRITE, chip.write_config, 1)
        codes[0x026] = (READ, chip.read_config, 1)
    for group, code in enumerate((0x004, 0x006, 0x008, 0x00A, 0x009, 0x00B)[: chip.CHANNELS // 3]):
        codes[code] = (READ, chip.read_results, ("cells", 3 * group))
    for group, code in enumerate((0x00C, 0x00E, 0x00D, 0x00F)[: chip.AUX_CODES // 3]):
        codes[code] = (READ, chip.read_results, ("aux", 3 * group))
    for mode in chip.MODES:
        field = mode << 7
        for permit in (0, 0x10):
            codes[0x260 + field + permit] = (ACTION, chip.convert_cells, (mode, 0))
            codes[0x228 + field + permit] = (ACTION, chip.convert_cells, (mode, -1))
            codes[0x268 + field + permit] = (ACTION, chip.convert_cells, (mode, 1))
        codes[0x460 + field] = (ACTION, chip.convert_aux, mode)
        codes[0x468 + field] = (ACTION, chip.convert_status, mode)
        for test in (1, 2):
            for base, bank in ((0x207, "cells"), (0x407, "aux"), (0x40F, "status")):
                codes[base + field + (test << 5)] = (ACTION, chip.self_test, (mode, bank, test))
    return {with_pec15(code.to_bytes(2, "big")): command for code, command in codes.items()}

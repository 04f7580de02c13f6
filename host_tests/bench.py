"""The whole firmware on the virtual board, in this process, with a trace of what happened."""

import copy
import json

import pandas as pd

from firmware.board_profile import check_board
from host_tools.profiles import BOARDS, load_cell, load_slaves
from host_tools.virtual.simulation import Simulation

SETTLED_S = 6  # by then a first start has zeroed the sensor, run every check and closed the switches


def merged(base, changes):
    """`base` with nested `changes` applied."""
    result = copy.deepcopy(base)
    for key, value in changes.items():
        is_section = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], value) if is_section else value
    return result


def raw_board(name="lfp-8s", /, **changes):
    return merged(json.loads((BOARDS / f"{name}.json").read_text()), changes)


class Bench(Simulation):
    """Schedule things with `at`, then call `play` once."""

    def __init__(self, folder, board="lfp-8s", changes=None, **settings):
        profile = check_board(raw_board(board, **(changes or {})))
        cell, slaves = load_cell(profile["pack"]["cell"]), load_slaves(board)
        super().__init__(profile, cell, str(folder), slaves=slaves, **settings)
        self.at = self.clock.at

    @property
    def bms(self):
        return self.board.bms

    def set_at(self, time_s, **faults):
        """Changes the pack's forced values, such as `forced_a`."""

        def change():
            vars(self.pack).update(faults)
            self.pack.settle()

        self.at(time_s, change)

    def tap_samples(self):
        """A list that gets the time and a copy of each sample that the estimator is given."""
        samples = []

        def tap(bms):
            updating = bms.estimation.updating

            def keep(sample):
                samples.append((self.clock.now_s, copy.deepcopy(sample)))
                return updating(sample)

            bms.estimation.updating = keep

        self.board.on_boot.append(tap)
        return samples

    def play(self, seconds, row_s=0.1):
        rows = []
        self.run(seconds, row_s, rows.append)
        self.log = pd.DataFrame(rows, columns=self.recorder.columns).set_index("time_s")
        return self.log

    def named(self, column="faults"):
        return {name for names in self.log[column] for name in names.split(";")} - {""}

    def openings(self, switch):
        return self.log.index[self.log[f"{switch}_switch"].diff() < 0].tolist()

    def closings(self, switch):
        return self.log.index[self.log[f"{switch}_switch"].diff() > 0].tolist()

    def switches(self, time_s):
        row = self.log.loc[:time_s].iloc[-1]
        return row.charge_switch, row.discharge_switch

    def bleeding(self):
        return self.log.filter(regex=r"cell\d+_bleed") > 0

"""Runs a simulation on whichever `firmware` comes first on the path, imported afresh at every boot."""

import json
import sys

from host_tools.virtual import interpreter
from host_tools.virtual.simulation import Simulation

start = interpreter.Interpreter.__init__


def start_afresh(self, *arguments):
    for name in [name for name in sys.modules if name.split(".")[0] == "firmware"]:
        del sys.modules[name]
    start(self, *arguments)


interpreter.Interpreter.__init__ = start_afresh
with open(sys.argv[1]) as file:
    settings = json.load(file)
simulation = Simulation(folder=sys.argv[2], **settings)
if simulation.bus:
    simulation.bus.on_line = print
simulation.run(45, 0.1, print)
print(simulation.board.bms.log.events)
print(json.dumps(sorted(name for name in sys.modules if name.startswith("firmware."))))

"""Runs scripts on MicroPython: the unix port, or the WebAssembly build that has ulab."""

from host_tools.runtimes.script import RUNTIMES, run_script, stream_script
from host_tools.runtimes.unix import micropython_command, micropython_environment

__all__ = ["RUNTIMES", "micropython_command", "micropython_environment", "run_script", "stream_script"]

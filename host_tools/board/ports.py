"""Finds the board's serial port."""

import argparse

from serial.tools import list_ports

from host_tools.errors import CellwiseError


def add_port_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", metavar="P", help="default: the only USB serial port")


def choose_port(given: str | None) -> str:
    """Opens nothing: a port that is not the board's may belong to something that minds."""
    if given:
        return given
    ports = sorted(port.device for port in list_ports.comports() if port.vid is not None)
    if not ports:
        raise CellwiseError(
            "no USB serial port was found; plug the board in with a data cable, or give --port"
        )
    if len(ports) > 1:
        raise CellwiseError(f"there are several USB serial ports; give --port with one of {', '.join(ports)}")
    return str(ports[0])

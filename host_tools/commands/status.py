"""`cellwise status`: what the board measures and allows now."""

import argparse
import json

from host_tools.board.link import Link
from host_tools.board.ports import add_port_argument, choose_port
from host_tools.board.terminal import print_status, printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_argument(parser)
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print one JSON object")
    form.add_argument("--why", action="store_true", help="add what limits the current, and what has happened")


def run(options: argparse.Namespace) -> None:
    with Link(choose_port(options.port)) as link:
        status = link.console("status", data=True)
        why = link.run("bms.why()") if options.why else ""
    if options.json:
        print(json.dumps(status, sort_keys=True))
        return
    print_status(status)
    if why:
        print("", *map(printable, why.splitlines()), sep="\n")

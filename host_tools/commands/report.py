"""`cellwise report`: a log, a simulation or a replay's result as one page of plots."""

import argparse
from pathlib import Path

from host_tools.files import refuse_overwrite
from host_tools.logs import add_log_arguments, open_log
from host_tools.logs.summary import describe, print_summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG", help="a log, an export or a replay's result")
    parser.add_argument("--out", type=Path, required=True, metavar="R.html", help="needs no network to view")
    add_log_arguments(parser)


def run(options: argparse.Namespace) -> None:
    refuse_overwrite([options.out], [options.log])
    reader = open_log(options.log, options, measured=False)
    log = reader.read()
    summary = describe(log)

    from host_tools.report import write_report

    write_report(log, options.out, options.log.name, summary, reader.notes)
    print_summary([*summary, ("Wrote", str(options.out))], reader.notes)

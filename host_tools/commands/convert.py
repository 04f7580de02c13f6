"""`cellwise convert`: a cycler's export, or any CSV that the reader takes, as a log."""

import argparse
from pathlib import Path

from host_tools.files import refuse_overwrite
from host_tools.logs import add_log_arguments, open_log, write_log
from host_tools.logs.settings import ROLES
from host_tools.logs.summary import describe, print_summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("export", type=Path, metavar="EXPORT", help="CSV or text, gzipped or not, or xlsx")
    parser.add_argument("--out", type=Path, required=True, metavar="LOG.csv", help="`.gz` gzips it")
    add_log_arguments(parser)


def run(options: argparse.Namespace) -> None:
    refuse_overwrite([options.out], [options.export])
    reader = open_log(options.export, options)
    log = reader.read()
    write_log(log, options.out)
    columns = reader.header.columns
    sources = ", ".join(
        f"{role} from {columns[name].heading!r}" for role, name in ROLES.items() if name in columns
    )
    print_summary([("Read", sources), *describe(log), ("Wrote", str(options.out))], reader.notes)

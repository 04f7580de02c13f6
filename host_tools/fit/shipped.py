"""Refits the shipped cell profiles: `python -m host_tools.fit.shipped DATA`, where DATA holds suite.json."""

import json
import sys
from pathlib import Path

from host_tools import cli
from host_tools.profiles import CELLS

_SHIPPED = {
    "cells/a123_26650_a002": (
        "a123-26650",
        "Data: A. Kawakita de Souza (2021), University of Colorado Colorado Springs, "
        "doi:10.17632/p8kf893yv3.1, CC BY 4.0",
    ),
    "cells/panasonic_18650pf": (
        "panasonic-18650pf",
        "Data: P. Kollmeyer (2018), University of Wisconsin-Madison, doi:10.17632/wykht8y7tg.1",
    ),
}


def main(data: Path) -> int:
    if not (data / "suite.json").is_file():
        sys.exit(f"{data} has no suite.json; set SHARED to the folder that holds data/")
    for cell in json.loads((data / "suite.json").read_text())["cells"]:
        if cell["folder"] not in _SHIPPED:
            continue
        name, credit = _SHIPPED[cell["folder"]]
        logs = [str(data / cell["folder"] / f"{log}.csv.gz") for log in cell["fit"]]
        flags = {
            "chemistry": cell["chemistry"],
            "capacity-ah": cell["capacity_ah"],
            "credit": credit,
            "out": CELLS / f"{name}.json",
            "report": f"out/{name}.html",
        }
        if status := cli.main(["fit", *logs, *(f"--{flag}={value}" for flag, value in flags.items())]):
            return status
    return 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))

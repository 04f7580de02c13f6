"""Prints a table for each experiment: `python -m host_tools.papers DATA`, where DATA holds suite.json."""

import sys
from pathlib import Path

import pandas as pd

from host_tools.papers.bench import Data
from host_tools.papers.experiments import EXPERIMENTS


def main(arguments: list[str]) -> None:
    if len(arguments) != 1 or not (Path(arguments[0]) / "suite.json").is_file():
        sys.exit("give the folder that holds suite.json; with make, set SHARED to the one above it")
    data = Data(Path(arguments[0]))
    cell = data.fit()
    for experiment in EXPERIMENTS:
        table = pd.DataFrame(experiment(data, cell)).round(2).to_string(index=False)
        print(f"{experiment.__doc__}\n{table}\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

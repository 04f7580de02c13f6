"""Repeats the experiments of the three papers behind `dkf`, `mesc` and `particle`. See docs/estimators.md."""

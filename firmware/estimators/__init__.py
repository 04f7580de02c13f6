"""State-of-charge estimators, chosen by name and loaded only when chosen."""

from firmware.estimators.interface import Estimator, Sensors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from firmware.estimators.lanes import Lanes
    from firmware.schema import Profile

ESTIMATORS = ("aekf", "dkf", "mesc", "particle")


def create_estimator(
    name: str, cell: "Profile", cells: int, sensors: Sensors, lanes: "Lanes | None" = None
) -> Estimator:
    """An estimator for a string of `cells`. `cell` is a checked profile, scaled to their capacity."""
    from firmware.estimators.lanes import default_lanes

    # A particle filter's lanes are its particles, so it chooses its own.
    lanes = lanes or (None if name == "particle" else default_lanes(cells))
    return estimator_class(name)(cell, cells, sensors, lanes)


def estimator_class(name: str) -> "Callable[..., Estimator]":
    if name == "aekf":
        from firmware.estimators.aekf import Aekf

        return Aekf
    if name == "dkf":
        from firmware.estimators.dkf import Dkf

        return Dkf
    if name == "mesc":
        from firmware.estimators.mesc import Mesc

        return Mesc
    if name == "particle":
        from firmware.estimators.particle import Particle

        return Particle
    raise ValueError(f"no estimator {name!r}; choose one of {', '.join(ESTIMATORS)}")


def typical_sensors(capacity_ah: float) -> Sensors:
    """A cell monitor and an uncalibrated Hall sensor sized for the cell, for a log of unknown origin."""
    return Sensors(voltage_v=0.001, current_offset_a=0.02 * capacity_ah, current_gain=0.03)

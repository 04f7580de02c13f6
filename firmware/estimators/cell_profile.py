"""The cell profile: its schema, and scaling it to another capacity. docs/fitting.md explains each key."""

from firmware.schema import Choice, ListOf, Number, ProfileError, Section, Text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from firmware.schema import Profile

FORMAT = 1
CHEMISTRIES = ("lfp", "nmc", "lto")
CAPACITY_RANGE_AH = (0.001, 100000)


def _schema() -> Section:
    """Built for each check, so that it does not stay on the board's heap."""

    def column(low: float, high: float) -> ListOf:
        return ListOf(Number(low, high), 2, 64)

    activation_k = Number(-20000, 20000, 0)
    branch = {"tau_s": Number(0.01, 100000), "ohm": column(0, 1000), "activation_k": activation_k}
    return Section(
        {
            "format": Choice((FORMAT,)),
            "name": Text(80),
            "chemistry": Choice(CHEMISTRIES),
            "capacity_ah": Number(*CAPACITY_RANGE_AH),
            "credit": Text(500, ""),
            "ocv": Section(
                {
                    "soc": column(0, 1),
                    "voltage_v": column(0.5, 5),
                    "hysteresis_v": column(0, 0.5),
                    "hysteresis_soc": Number(0.001, 1),
                }
            ),
            "resistance": Section(
                {
                    "soc": column(0, 1),
                    "r0_ohm": column(0, 1000),
                    "activation_k": activation_k,
                    "branches": ListOf(Section(branch), 1, 4),
                }
            ),
        }
    )


def check_cell(raw: "Any") -> "Profile":
    """The profile with its defaults filled in, or a ProfileError that names the key."""
    cell: Profile = _schema().check(raw)
    for name in ("ocv", "resistance"):
        _check_table(name, cell[name], cell[name]["soc"])
        _check_rising(name + ".soc", cell[name]["soc"])
    for index, branch in enumerate(cell["resistance"]["branches"]):
        _check_table(f"resistance.branches[{index}]", branch, cell["resistance"]["soc"])
    _check_rising("ocv.voltage_v", cell["ocv"]["voltage_v"])
    return cell


def _check_table(path: str, section: "Profile", knots: "list[float]") -> None:
    for key, column in section.items():
        if key != "branches" and isinstance(column, list) and len(column) != len(knots):
            raise ProfileError(f"{path}.{key} has {len(column)} items; it must have {len(knots)}, as soc has")


def _check_rising(path: str, values: "list[float]") -> None:
    for index in range(1, len(values)):
        if values[index] <= values[index - 1]:
            raise ProfileError(f"{path}[{index}] is {values[index]}; it must be above the item before it")


def scale_cell(cell: "Profile", capacity_ah: float) -> "Profile":
    """The profile of the same kind of cell in another size: resistances scale inversely."""
    ratio = cell["capacity_ah"] / capacity_ah
    resistance = dict(cell["resistance"])
    resistance["r0_ohm"] = [ohm * ratio for ohm in resistance["r0_ohm"]]
    resistance["branches"] = [dict(branch) for branch in resistance["branches"]]
    for branch in resistance["branches"]:
        branch["ohm"] = [ohm * ratio for ohm in branch["ohm"]]
    scaled = dict(cell)
    scaled["capacity_ah"] = capacity_ah
    scaled["resistance"] = resistance
    return scaled

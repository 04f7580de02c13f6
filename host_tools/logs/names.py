"""What the names in a header mean. A maker's export is known by its column names alone."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from host_tools.logs.columns import FORMAT_COLUMN


class Meaning(NamedTuple):
    name: str  # the log's own name for the column, or a helper's: step_time, stamp, state
    rank: int = 0  # of two columns with one name, the lower rank is read
    unit: str | None = None


_TIME = {
    "ms": "ms|msec|millis|milliseconds?",
    "s": "s|secs?|seconds?",
    "min": "m|mins?|minutes?",
    "h": "h|hrs?|hours?",
    "d": "d|days?",
    "clock": "hh?m(?:m|in)?ss?(?:ms|f+|x+)?",
}
_CURRENT = {"A": "a|amps?|amperes?", "mA": "ma|mamps?|milliamp(?:ere)?s?", "uA": "ua|microamp(?:ere)?s?"}
_VOLTAGE = {"V": "v|volts?", "mV": "mv|mvolts?|millivolts?"}
_TEMPERATURE = {"C": "(?:deg(?:rees?)?|o)?c(?:elsius)?", "F": "(?:deg)?f(?:ahrenheit)?", "K": "k(?:elvin)?"}
_TEMP, _N = "(?:temperature?|temp|温度)", r"(\d{1,3})"

# The log's name, the units, and the spellings of the name as `squash` leaves them, best first.
_QUANTITIES: tuple[tuple[str, dict[str, str], tuple[str, ...]], ...] = (
    (
        "time_s",
        _TIME,
        (
            "(?:test|total|cumulative|prog|program|run|elapsed)time|programduration|elapsed|总时间|测试时间",
            "time|zeit|uptime|时间",
            "test(?=[smhd])|t|(?=sec|millis|minutes|hours)",
        ),
    ),
    ("step_time", _TIME, ("(?:step|relative)time|step(?=sec|min)|相对时间",)),
    (
        "stamp",
        _TIME | {"": "utc|iso|local"},
        ("timestamp|date(?:and)?time|(?:dpt|real|absolute|system|unix|epoch)time|绝对时间", "date|datum"),
    ),
    (
        "current_a",
        _CURRENT,
        (
            "current|strom|电流",
            "(?:pack|batt?(?:ery)?|cell)current|currentmeasured",
            "i|ibatt?|curr?|(?=.*amp)",
        ),
    ),
    (
        "voltage_v",
        _VOLTAGE,
        (
            "voltage|spannung|电压|ecell|eweece",
            "(?:pack|batt?(?:ery)?|cell|total|terminal)voltage|voltagemeasured",
            "u|v|[uv]batt?|vol|ewe|potential|(?=.*volt)",
        ),
    ),
    (
        "cell#_v",
        _VOLTAGE,
        (f"cell{_N}(?:voltage)?|(?:cellv(?:olt(?:age)?)?|[uv]cell){_N}", f"(?:v|voltage){_N}"),
    ),
    (
        "temperature#_c",
        _TEMPERATURE,
        (
            f"(?:aux|cell|log|surface)?{_TEMP}[at]?{_N}|cell{_N}{_TEMP}|auxiliarychanneltu{_N}t",
            f"t{_N}",
        ),
    ),
    (
        "temperature_c",
        _TEMPERATURE,
        (
            f"(?:aux|cell|surface|pack|batt?(?:ery)?)?{_TEMP}(?:measured)?",
            "t(?=.)",
            f"(?:ambient|chamber){_TEMP}|tenv|evtemp",
        ),
    ),
    ("state", {}, ("state|md|status|steptype|stepname|mode|command|状态|工步类型",)),
)
AMBIENT_RANK = 2
_LIKE_TEMPERATURE = re.compile(
    r"(?<!at)temp(?![lo])|therm|(?<![a-z])ntc|温度|[℃℉]|(?:[°º]|deg) ?[cf]\b|[(\[]c[)\]]_\d", re.IGNORECASE
)

TEXT_COLUMNS = ("faults", "warnings")
_REFERENCES = (FORMAT_COLUMN, "soc_ref", "capacity_ref_ah")
# These are read only from the project's own files: elsewhere `SOC` or `Capacity(Ah)` mean other things.
_OWN = (
    *("soc", "soc_sigma", "soc_shown", "soc_mean", "soc_min", "soc_max", "soc_true", "charge_ah"),
    *("voltage_model_v", "capacity_ah", "r0_ohm", "q_soc", "q_rc_v2", "r_v2", "heater", "fan"),
    *("charge_switch", "discharge_switch", "precharge_switch", "charge_limit_a", "discharge_limit_a"),
    *("charge_limit_v", "discharge_limit_v", "soh"),
    *("cell#_soc", "cell#_soc_true", "cell#_bleed", "cell#_bleed_a", *TEXT_COLUMNS),
)


def squash(heading: str) -> str:
    """Lower-case letters and digits alone. A degree sign drops out, however an editor mangled it."""
    heading = re.sub("(?:ï¿½|[\ufffd?µμ])(?=A)", "u", heading).replace("ï¿½", "")
    return re.sub("[^0-9a-z\u4e00-\u9fff]", "", unicodedata.normalize("NFKC", heading).lower())


@lru_cache(maxsize=4096)
def meaning(heading: str, own: bool = False) -> Meaning | None:
    """What a column holds. `own` admits the names that only `sim`, `replay` and `monitor` write."""
    key = squash(heading)
    if not 0 < len(key) < 50 or key[0].isdigit():
        return None
    if heading.strip() == "T":
        return Meaning("temperature_c", 1)
    if re.fullmatch("socref(?:in)?(?:pct|percent)", key) or (key == "socref" and "%" in heading):
        return Meaning("soc_ref", unit="%")
    key = re.sub(f"({_TEMP})((?:deg)?[cfk]){_N}$", r"\1\3\2", key)  # Arbin's `Temperature (C)_1`
    for name in _REFERENCES + _OWN * (own and "%" not in heading):
        if match := re.fullmatch(name.replace("_", "").replace("#", _N), key):
            return Meaning(_numbered(name, match))
    for name, units, spellings in _QUANTITIES:
        for rank, spelling in enumerate(spellings):
            if match := re.fullmatch(f"(?:{spelling})(?:in)?(?P<unit>{'|'.join(units.values())})?", key):
                found = (
                    unit for unit, pattern in units.items() if re.fullmatch(pattern, match["unit"] or "")
                )
                return Meaning(_numbered(name, match), rank, next(found, None) or None)
    return None


def looks_like_temperature(heading: str) -> bool:
    return bool(_LIKE_TEMPERATURE.search(heading))


def stated_unit(name: str, heading: str) -> str | None:
    """The unit that ends the heading of a column that the user picked as `name`."""
    last_word = squash(re.split(r"[\s_/(\[#]+", heading.strip())[-1])
    units = next(units for known, units, _ in _QUANTITIES if known == name)
    return next((unit for unit, pattern in units.items() if re.fullmatch(pattern, last_word)), None)


def _numbered(name: str, match: re.Match[str]) -> str:
    return name.replace("#", str(int(next(filter(None, match.groups()))))) if "#" in name else name

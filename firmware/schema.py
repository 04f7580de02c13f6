"""Checks a profile against a schema, so that each error names the key and what it allows.

A schema is a rule. `check(value, path)` returns the value with every default filled in.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Profile = dict[str, Any]

REQUIRED = object()


class ProfileError(ValueError):
    """A profile that must not be used."""


def _as_meant(value: "Any") -> "Any":
    """Takes 250.0 for 250, and LFP for lfp."""
    if isinstance(value, str):
        return value.strip().lower()
    return int(value) if type(value) is float and abs(value) < 1e9 and value == int(value) else value


class Rule:
    """`default` stands in for an absent key. A default of None makes the key optional."""

    default: "Any" = REQUIRED

    def allows(self, value: "Any") -> bool:
        raise NotImplementedError

    def wanted(self) -> str:
        raise NotImplementedError

    def check(self, value: "Any", path: str = "") -> "Any":
        if not self.allows(value):
            raise ProfileError(f"{path or 'the profile'} is {repr(value)[:40]}; it must be {self.wanted()}")
        return value


class Number(Rule):
    def __init__(self, low: float, high: float, default: "Any" = REQUIRED) -> None:
        self.low, self.high, self.default = low, high, default

    def allows(self, value: "Any") -> bool:
        # The exact type keeps booleans out, and NaN fails the comparison.
        return type(value) in (int, float) and bool(self.low <= value <= self.high)

    def wanted(self) -> str:
        return f"a number from {self.low} to {self.high}"


class Integer(Number):
    def allows(self, value: "Any") -> bool:
        return type(value) is int and self.low <= value <= self.high

    def check(self, value: "Any", path: str = "") -> "Any":
        return super().check(_as_meant(value), path)

    def wanted(self) -> str:
        return f"a whole number from {self.low} to {self.high}"


class Choice(Rule):
    def __init__(self, options: "tuple[Any, ...]", default: "Any" = REQUIRED) -> None:
        self.options, self.default = options, default

    def allows(self, value: "Any") -> bool:
        return any(type(value) is type(option) and value == option for option in self.options)

    def check(self, value: "Any", path: str = "") -> "Any":
        return super().check(_as_meant(value), path)

    def wanted(self) -> str:
        return "one of " + ", ".join(str(option).lower() for option in self.options)


class Text(Rule):
    def __init__(self, longest: int, default: "Any" = REQUIRED) -> None:
        self.longest, self.default = longest, default

    def allows(self, value: "Any") -> bool:
        return isinstance(value, str) and len(value) <= self.longest

    def wanted(self) -> str:
        return f"text of at most {self.longest} characters"


class ListOf(Rule):
    def __init__(self, item: Rule, fewest: int, most: int, default: "Any" = REQUIRED) -> None:
        self.item, self.fewest, self.most, self.default = item, fewest, most, default

    def allows(self, value: "Any") -> bool:
        return isinstance(value, list) and self.fewest <= len(value) <= self.most

    def wanted(self) -> str:
        return f"a list of {self.fewest} to {self.most} items"

    def check(self, value: "Any", path: str = "") -> "Any":
        super().check(value, path)
        return [self.item.check(item, f"{path}[{index}]") for index, item in enumerate(value)]


class Section(Rule):
    """Named keys. An unknown key is an error: a misspelt limit must not fall back to its default."""

    def __init__(self, rules: "dict[str, Rule]", default: "Any" = REQUIRED) -> None:
        self.rules, self.default = rules, default

    def allows(self, value: "Any") -> bool:
        return isinstance(value, dict)

    def wanted(self) -> str:
        return "a section with the keys " + ", ".join(sorted(self.rules))

    def check(self, value: "Any", path: str = "") -> "Any":
        super().check(value, path)
        prefix = path + "." if path else ""
        for key in value:
            if key not in self.rules:
                raise ProfileError(f"{prefix}{key} is not a known key; use {', '.join(sorted(self.rules))}")
        checked = {}
        for key, rule in self.rules.items():
            item = value.get(key, rule.default)
            if item is REQUIRED:
                raise ProfileError(f"{prefix}{key} is missing; it must be {rule.wanted()}")
            checked[key] = None if item is None and rule.default is None else rule.check(item, prefix + key)
        return checked

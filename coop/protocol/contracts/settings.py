"""Groups of settings that check their own values and load from a TOML table."""

import dataclasses
import difflib
import numbers
import reprlib
from collections.abc import Collection, Mapping
from typing import Any, Self, TypeVar

from coop.protocol.errors import InputError

Value = TypeVar("Value")

_KINDS: dict[type, tuple[type, str]] = {
    bool: (bool, "true or false"),
    int: (numbers.Integral, "a whole number"),
    float: (numbers.Real, "a number"),
    str: (str, "text"),
}


def setting(default: Value, low: float, high: float) -> Value:
    """A numeric field of a Settings class, with its inclusive range."""
    return dataclasses.field(default=default, metadata={"range": (low, high)})


def choice(default: str, *others: str) -> str:
    return dataclasses.field(default=default, metadata={"choices": (default, *others)})


def refuse_unknown(keys: Collection[str], known: Collection[str], prefix: str = "") -> None:
    for key in keys:
        if key not in known:
            close = difflib.get_close_matches(str(key), known, n=1)
            hint = f"did you mean {close[0]!r}?" if close else f"known: {', '.join(known)}"
            raise InputError(f"unknown key {prefix + str(key)!r}; {hint}")


@dataclasses.dataclass(frozen=True)
class Settings:
    """A group of settings, each checked against its default's type and its range or choices."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            kind: type = type(field.default)
            if wanted := _shortfall(value, kind, field.metadata):
                raise InputError(f"{field.name} must be {wanted}, not {reprlib.repr(value)}")
            object.__setattr__(self, field.name, kind(value))

    @classmethod
    def keys(cls) -> list[str]:
        return [field.name for field in dataclasses.fields(cls)]

    @classmethod
    def from_table(cls, name: str, table: object) -> Self:
        if not isinstance(table, Mapping):
            raise InputError(f"{name} must be a table, [{name}], not {reprlib.repr(table)}")
        refuse_unknown(table, cls.keys(), prefix=f"{name}.")
        try:
            return cls(**table)
        except InputError as error:
            raise InputError(f"{name}.{error}") from None


def _shortfall(value: Any, kind: type, rules: Mapping[str, Any]) -> str | None:
    """What the value should have been, if it is not."""
    accepted, description = _KINDS[kind]
    if "choices" in rules and not (isinstance(value, str) and value in rules["choices"]):
        return "one of " + ", ".join(rules["choices"])
    if not isinstance(value, accepted) or isinstance(value, bool) != (kind is bool):
        return description
    if "range" in rules and not rules["range"][0] <= value <= rules["range"][1]:
        low, high = rules["range"]
        return f"{description} from {low}" + (f" to {high}" if high < float("inf") else "")
    return None

"""How to read a problem: the keywords of `coop.read`, which are also the command's flags."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, Self

from coop.formats.encodings import check_encoding
from coop.formats.tables.numerals import MARKS
from coop.formats.tables.roles import ROLES
from coop.location.tables import DISTANCES
from coop.planning.question import KINDS
from coop.protocol import checks
from coop.protocol.errors import InputError
from coop.protocol.settings import refuse_unknown

FORMATS = {
    "simple": "UflLib simple",
    "cap": "OR-Library cap, ignoring capacities and demands",
    "json": "JSON",
    "npz": "numpy .npz",
    "pmed": "OR-Library p-median graph",
    "tsplib": "TSPLIB",
    "gap": "OR-Library generalized assignment",
    "long": "long table",
    "wide": "matrix",
    "points": "coordinates",
}
TABLE_FORMATS = ("long", "wide", "points")
PROBLEMS = (*KINDS, "gap")
SIDE_TABLES = ("customers", "sites", "resources")


@dataclass(frozen=True, kw_only=True)
class Reading:
    format: str | None = None
    problem: str | None = None
    p: int | None = None
    radius: float | None = None
    penalty: float | None = None
    opening_cost: float | None = None
    unit_cost: float | None = None
    distance: str | None = None
    customers: Any = None
    sites: Any = None
    resources: Any = None
    instance: int | None = None
    maximise: bool = False
    columns: Mapping[str, str | None] = field(default_factory=dict)
    forbid_blanks: bool = False
    decimal: str | None = None
    encoding: str | None = None
    no_data: str | float | None = None
    rows: str | None = None
    crs: Any = None

    def __post_init__(self) -> None:
        choices = {"format": FORMATS, "problem": PROBLEMS, "distance": DISTANCES, "decimal": MARKS}
        choices["rows"] = ("customers", "sites")
        for name, known in choices.items():
            if getattr(self, name) is not None:
                checks.one_of(name, getattr(self, name), known)
        for name in ("radius", "penalty", "opening_cost", "unit_cost"):
            if getattr(self, name) is not None:
                checks.amount(name, getattr(self, name))
        checks.count("p", self.p, 0)
        checks.count("instance", self.instance, 0)
        for name in ("forbid_blanks", "maximise"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be true or false")
        if self.encoding is not None:
            check_encoding(self.encoding)
        if isinstance(self.no_data, bool) or not isinstance(self.no_data, str | Real | None):
            raise InputError("no_data must be a number or a text")
        texts = isinstance(self.columns, Mapping) and all(
            isinstance(name, str | None) for name in self.columns.values()
        )
        if not texts:
            raise InputError("columns must give a column's name for each role")
        for role in self.columns:
            checks.one_of("a column's role", role, ROLES)

    @property
    def no_data_text(self) -> str | None:
        return None if self.no_data in (None, "none") else str(self.no_data).strip()

    @property
    def no_data_value(self) -> float | None:
        try:
            return float(self.no_data_text or "")
        except ValueError:
            return None

    @classmethod
    def keys(cls) -> list[str]:
        return [each.name for each in fields(cls)]

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        refuse_unknown(keywords, cls.keys())
        return cls(**{key: value for key, value in keywords.items() if value is not None})

    def refuse(self, *names: str, because: str) -> None:
        """Options that would have no effect are errors."""
        for name in names:
            value = getattr(self, name)
            if not (value is None or value is False or (name == "columns" and not value)):
                flag = {"p": "-p", "columns": "--column"}.get(name, f"--{name.replace('_', '-')}")
                raise InputError(f"{flag} {because}")

"""How to read a problem: the keywords of `coop.read`, which are also the command's flags."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from coop.inputs.encodings import check_encoding
from coop.inputs.sheets.numerals import MARKS
from coop.inputs.sheets.roles import COMMON, Vocabulary
from coop.protocol.contracts.family import Option
from coop.protocol.data import checks
from coop.protocol.errors import InputError

TABLE_FORMATS = {"long": "long table", "wide": "matrix", "points": "coordinates"}
MAXIMISE = Option(
    "maximise",
    bool,
    "",
    "The costs are profits: of a table, of gap, or of MPS that states no sense.",
    ("--maximise", "--maximize"),
    heading="The question",
)
STRICT = Option("strict", bool, "", "Make any doubt about the reading an error.")
TABLE_OPTIONS = (
    Option("columns", list[str], "ROLE=NAME", "Name a column.", ("--column",)),
    Option("forbid_blanks", bool, "", "A blank cost forbids its pair."),
    Option("no_data", str, "VALUE", "A cost that forbids its pair, such as -1; or none."),
    Option("decimal", str, "point|comma", "Where the numbers do not show it.", choices=(*MARKS,)),
    Option("encoding", str, "NAME", "Of tables that are not Unicode, such as cp1250."),
    Option("crs", str, "SYSTEM", "Of coordinates that state none, such as EPSG:27700."),
)


class Added(int):
    """A number of sites that counts only those beyond the forced ones, as in -p +2."""


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The options of one reading. `reading[name]` gives a family's own option, or None."""

    format: str | None = None
    problem: str | None = None
    strict: bool = False
    columns: Mapping[str, str | None] = field(default_factory=dict)
    forbid_blanks: bool = False
    no_data: str | float | None = None
    decimal: str | None = None
    encoding: str | None = None
    crs: Any = None
    own: Mapping[str, Any] = field(default_factory=dict)
    vocabulary: Vocabulary = COMMON

    def __post_init__(self) -> None:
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
            checks.one_of("a column's role", role, self.vocabulary.flaggable)

    def __getitem__(self, option: str) -> Any:
        return self.own.get(option)

    def each(self, option: str) -> list[Any]:
        """The values of an option that may be repeated."""
        given = self[option]
        return list(given) if isinstance(given, list | tuple) else [given] * (given is not None)

    @property
    def no_data_text(self) -> str | None:
        return None if self.no_data in (None, "none") else str(self.no_data).strip()

    @property
    def no_data_value(self) -> float | None:
        try:
            return float(self.no_data_text or "")
        except ValueError:
            return None

    def refuse(self, options: Iterable[Option], because: str) -> None:
        """Refuse any of these options that is given, since it would have no effect."""
        for option in options:
            value = getattr(self, option.name, self[option.name])
            if not (value is None or value is False or (option.name == "columns" and not value)):
                raise InputError(f"{option.flags[0]} {because}")

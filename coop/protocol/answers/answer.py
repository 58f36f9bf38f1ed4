"""A result as people read it. A family says what to show, and coop.report decides how."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from coop.protocol.data.arrays import Bools, Floats
from coop.protocol.data.roster import Roster

Record = dict[str, Any]  # a row of a table
Columns = dict[str, list[Any]]


def records(columns: Columns) -> list[Record]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def where(present: Bools, values: list[Any]) -> list[Any]:
    """A column of the values, with None wherever one is not present."""
    return [value if there else None for value, there in zip(values, present.tolist(), strict=True)]


class Layout(NamedTuple):
    """Where things are, as rows of (x, y). NaN for a place that is not known."""

    providers: Floats | None
    clients: Floats | None
    geographic: bool  # x is longitude, y latitude
    projection: str | None = None  # else the reference system, as WKT, if it is known
    unit: str = ""  # of the distances, if they are measured on it
    sources: Floats | None = None  # that supply the providers


class Supply(NamedTuple):
    """Where the providers' loads come from. Each row has its labels under their nouns."""

    sources: Roster
    in_use: Sequence[Record]
    flows: Sequence[Record]  # each with its "amount"


class Network(NamedTuple):
    """A map of who serves whom.

    Each table has its members' labels under their noun, and a client its provider's.
    """

    layout: Layout
    providers: Roster
    clients: Roster
    in_use: Columns
    served: Columns
    supply: Supply | None = None


class Loads(NamedTuple):
    """A table with a bar for each row's "load", within its "capacity" if it has one."""

    title: str
    rows: Sequence[Record]


class Listing(NamedTuple):
    """A plain table."""

    title: str
    rows: Sequence[Record]


class Distribution(NamedTuple):
    """A histogram of weighted values."""

    title: str
    measure: str
    values: Sequence[float]
    weights: Sequence[float]


class Trace(NamedTuple):
    row: Record
    shares: Mapping[int, float]  # of its full height, from each of these steps on


class Traces(NamedTuple):
    """A table with a small picture of each row through some steps."""

    title: str
    steps: int
    traces: Sequence[Trace]


Section = Network | Loads | Listing | Distribution | Traces


@dataclass(frozen=True)
class Answer:
    sentence: str = ""  # what to do and what comes of it, in plain words
    tables: Mapping[str, list[Record]] = field(default_factory=dict)  # a workbook's, by title
    flat: list[Record] | None = None  # the one table of a CSV file; by default, the first
    figures: Record = field(default_factory=dict)  # for the summary of either
    sections: Sequence[Section] = ()  # of the report

"""Whether the rows of a matrix are the customers or the sites."""

import re
from collections.abc import Iterator

import numpy as np

from coop.families.location.tables.outline import Outline
from coop.inputs.sheets.roles import words_in
from coop.inputs.tables.ids import Ids, folded
from coop.inputs.tables.members import affinity, id_column
from coop.inputs.tables.view import View
from coop.protocol.arrays import Floats

# How much speaks for customers in rows, and how much for sites.
Scores = tuple[float, float]

_FLAGS = "give --rows customers or --rows sites"


def has_sites_as_rows(
    view: View, outline: Outline, down: Ids, across: Ids, sites: View | None, customers: View | None
) -> bool | None:
    """None if nothing shows it."""
    if view.reading["rows"]:
        return bool(view.reading["rows"] == "sites")
    if view.sheet.routes:
        return False
    if view.flagged("customer") or view.flagged("site"):
        return not view.flagged("customer")
    for upright, turned in _evidence(view, outline, down, across, sites, customers):
        if upright != turned:
            return turned > upright
    return None


def question_direction(
    view: View, down: Ids, across: Ids, costs: Floats, sites: View | None
) -> None:
    """Where every place is both, only the costs can show that the direction matters."""
    if down.keys != across.keys or not len(down.keys) == len(down.names) == len(across.names):
        return
    square = costs[:, down.among(across, "place")]
    if np.allclose(square, square.T, rtol=1e-9, atol=0):
        return
    cause = "its rows and columns name the same places, but the costs differ by direction"
    if sites:
        view.sheet.fail(f"{cause}: {_FLAGS} to say what the rows are")
    view.sheet.warn(f"{cause}; the rows are taken for customers: {_FLAGS} to be sure")


def _evidence(
    view: View, outline: Outline, down: Ids, across: Ids, sites: View | None, customers: View | None
) -> Iterator[Scores]:
    """The strongest first: the ids, where weights and opening costs are, and the corner cell."""
    yield (
        affinity(down, customers, "customer") + affinity(across, sites, "site"),
        affinity(across, customers, "customer") + affinity(down, sites, "site"),
    )
    rows = outline.margins.values()
    yield (
        bool(view.candidates("weight")) + ("opening-cost" in rows),
        bool(view.candidates("opening-cost")) + ("weight" in rows),
    )
    corner = outline.labels.name if outline.labels else ""
    of_rows, *rest = re.split(r"[\\/]", corner, maxsplit=1)
    of_columns = view.sheet.across or "".join(rest)
    yield view.words.rank(of_rows, "customer") == 0, view.words.has_role(of_rows, "site")
    yield view.words.has_role(of_columns, "site"), view.words.rank(of_columns, "customer") == 0
    if corner and not (view.words.is_id_name(corner) and not _mentions_site(view, corner)):
        yield (
            _heads_ids(corner, customers, "customer", down),
            _heads_ids(corner, sites, "site", down),
        )
    # "Town" says nothing where the towns are the sites too.
    if down.keys == across.keys:
        yield (
            any(view.words.rank(word, "customer") == 0 for word in words_in(of_rows)),
            _mentions_site(view, of_rows),
        )


def _mentions_site(view: View, name: str) -> bool:
    """As "Plant location" does."""
    return any(view.words.has_role(word, "site") for word in [name, *words_in(name)])


def _heads_ids(name: str, view: View | None, noun: str, ids: Ids) -> bool:
    column = id_column(view, noun, ids) if view else None
    return column is not None and folded(column.name) == folded(name)

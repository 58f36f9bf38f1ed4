"""The sites' capacities in tables."""

import re
from collections.abc import Iterator

import numpy as np

from coop.inputs.sheets.roles import words_in
from coop.inputs.sheets.sheet import Column, titles
from coop.inputs.tables.members import Members
from coop.inputs.tables.view import View
from coop.protocol.arrays import Floats

# With one of these, a name speaks of capacity but is not the most that a site can take.
_NO_LIMIT = re.compile(
    r"%|\b(min(imum)?|lower|costs?|price|used?|usage|utili[sz]\w*|percent\w*|pct|share|factor"
    r"|ratio|extra|additional|added|expansion|type|class|level|band|category|vehicle|truck)\b"
)
_BRACKETS = re.compile(r"[(\[](.+?)[)\]]")


def names_a_limit(name: str) -> bool:
    return not _NO_LIMIT.search(" ".join([*words_in(name), "%" * ("%" in name)]))


def of_sites(main: View, sites: Members, margin: Floats | None) -> Floats | None:
    """From the last rows of a matrix or from a column, unless the flags set them aside."""
    reading = main.reading
    if reading.problem == "uflp" or reading["capacity"] is not None:
        if margin is not None:
            main.sheet.warn(f"the row of capacities is ignored: {_why_ignored(main)}")
        return None
    found = [
        (listing, column) for listing in sites.listings for column in _candidates(listing.view)
    ]
    found = [each for each in found if each[0].view.flagged("capacity")] or found
    if not found:
        return margin
    listing, column = found[0]
    if len(rivals := [rival for other, rival in found if other is listing]) > 1:
        listing.view.ask("capacity", rivals, optional=True)
    if margin is not None:
        main.sheet.warn(f"the row of capacities is ignored for column {titles([column])}")
    listing.view.roles["capacity"] = column
    limits = sites.gather(listing, column, listing.view.limits(column), blank=np.inf)
    return limits if np.isfinite(limits).any() else None


def doubts(sites: Members, customers: Members, without_demands: bool) -> Iterator[str]:
    if without_demands:
        yield "no column gives the customers' demand, so each takes 1 of a site's capacity"
    capacity, demand = _column(sites, "capacity"), _column(customers, "demand", "weight")
    if capacity and demand and len({_unit(capacity), _unit(demand)} - {""}) > 1:
        yield f"columns {titles([capacity, demand])} are compared as if their units were the same"


def warn_of_unused(view: View) -> None:
    found = [column for column in view.spare if view.words.has_role(column.name, "capacity")]
    if "capacity" not in view.roles and (
        found := found or list(filter(None, [view.flagged("capacity")]))
    ):
        view.sheet.warn(f"column {titles(found)} is ignored: {_why_ignored(view)}")


def _candidates(view: View) -> list[Column]:
    if view.flagged("capacity"):
        return view.candidates("capacity")
    if "capacity" in view.reading.columns:
        return []
    return [column for column in view.candidates("capacity") if names_a_limit(column.name)]


def _why_ignored(view: View) -> str:
    if view.reading["capacity"] is not None:
        return "--capacity replaces it"
    if view.reading.problem == "uflp":
        return "uflp has no capacities, so a site may get more load than it can take"
    if view.is_declined("capacity"):
        return "a site may get more load than it can take"
    return "if it is the most that each site can take, give --column capacity=NAME"


def _column(members: Members, *roles: str) -> Column | None:
    columns = (each.view.roles.get(role) for role in roles for each in members.listings)
    return next(filter(None, columns), None)


def _unit(column: Column) -> str:
    bracketed = _BRACKETS.search(column.name)
    return (column.unit or (bracketed.group(1) if bracketed else "")).strip("()[] ").casefold()

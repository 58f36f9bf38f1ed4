"""The sites' capacities in tables."""

import re
from collections.abc import Iterator

import numpy as np

from coop.inputs.sheets.roles import phrase_of, words_in
from coop.inputs.sheets.sheet import Column, quoted, titles
from coop.inputs.tables.members import Members
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Floats

# With one of these, a name speaks of capacity but is not the most that a site can take.
_NO_LIMIT = re.compile(
    r"%|\b(min(imum)?|lower|costs?|price|used?|usage|utili[sz]\w*|percent\w*|pct|share|factor"
    r"|ratio|extra|additional|added|expansion|type|class|level|band|category|vehicle|truck)\b"
)
_MAY_BE_A_LIMIT = re.compile(r"\b(limit|beds|seats|places|slots|spaces|size|max(imum)?)\b")
_HOW_TO_USE = "if it is the most that each site can take, give --column capacity=NAME"
_BRACKETS = re.compile(r"[(\[](.+?)[)\]]")


def names_a_limit(name: str) -> bool:
    """Can a name that speaks of capacity be that of a limit, unlike "Capacity used"?"""
    return not _NO_LIMIT.search(" ".join([*words_in(name), "%" * ("%" in name)]))


def of_sites(main: View, sites: Members, margin: Floats | None) -> Floats | None:
    """The sites' capacities, from a column or a matrix's margin, unless a flag sets them aside."""
    reading = main.reading
    if reading.problem == "uflp" or reading["capacity"] is not None:
        if margin is not None:
            main.sheet.warn(f"the row of capacities is ignored: {_why_ignored(main)}", sure=True)
        return None
    limits = in_columns(sites)
    claimed = [
        each.view.roles["capacity"] for each in sites.listings if "capacity" in each.view.roles
    ]
    if claimed and margin is not None:
        main.sheet.warn(f"the row of capacities is ignored for column {titles(claimed)}")
    return limits if claimed else margin


def in_columns(members: Members) -> Floats | None:
    """The capacities of sites or plants, if a column gives any."""
    found = [
        (listing, column) for listing in members.listings for column in _candidates(listing.view)
    ]
    found = [each for each in found if each[0].view.flagged("capacity")] or found
    if not found:
        return None
    listing, column = found[0]
    if len(rivals := [rival for other, rival in found if other is listing]) > 1:
        listing.view.ask("capacity", rivals, optional=True)
    listing.view.roles["capacity"] = column
    limits = members.gather(listing, column, listing.view.limits(column), blank=np.inf)
    return limits if np.isfinite(limits).any() else None


def warn_of_demands(main: View, sites: Members, customers: Members, without_demands: bool) -> None:
    """Warn if capacities have no demands to count, or demands in another unit."""
    if without_demands:
        main.sheet.warn(
            "no column gives the customers' demand, so each takes 1 of a site's capacity"
            + "; --column demand= confirms it" * (not main.is_declined("demand")),
            sure=main.is_declined("demand"),
        )
    capacity = _heading(main, sites, "capacity")
    demand = _heading(main, customers, "demand", "weight")
    if len({_unit(capacity), _unit(demand)} - {""}) > 1:
        both = f"{quoted(capacity)} and {quoted(demand)}"
        main.sheet.warn(f"{both} count as if their units were the same")


def warn_of_unused(view: View, sites: Members) -> None:
    """Warn of a column of capacities that the problem does not keep to."""
    named = [
        each
        for each in view.spare
        if view.words.has_role(each.name, "capacity") and not _is_mark(each)
    ]
    found = named or list(filter(None, [view.flagged("capacity")]))
    if found and "capacity" not in view.roles:
        why = _why_ignored(view)
        lists_sites = any(listing.view is view for listing in sites.listings)
        doubt = _HOW_TO_USE if lists_sites else "the rows are customers, and only a site has one"
        view.sheet.warn(f"column {titles(found)} is ignored: {why or doubt}", sure=bool(why))


def doubts_about_sites(own: View) -> Iterator[str]:
    """Doubts about columns that may be limits, in a table of sites that gave no capacities."""
    if own.reading.problem != "uflp" and not own.is_declined("capacity"):
        for column in own.spare:
            if column.is_numeric and _MAY_BE_A_LIMIT.search(phrase_of(column.name)):
                yield f"column {titles([column])} is not used; {_HOW_TO_USE}"


def _candidates(view: View) -> list[Column]:
    if view.flagged("capacity"):
        return view.candidates("capacity")
    found = view.candidates("capacity")
    return [column for column in found if names_a_limit(column.name) and not _is_mark(column)]


def _is_mark(column: Column) -> bool:
    """Is it a column such as "available" that says yes or no, rather than how much?"""
    is_amount = column.is_numeric and not set(column.sample) <= {"0", "1"}
    return "availab" in column.name.casefold() and not is_amount


def _why_ignored(view: View) -> str:
    """What a flag has done to the tables' capacities; empty if none has set them aside."""
    if view.reading["capacity"] is not None:
        return "--capacity replaces it"
    if view.reading.problem == "uflp":
        return "uflp has no capacities, so a site may get more load than it can take"
    if view.is_declined("capacity"):
        return "a site may get more load than it can take"
    return ""


def _heading(main: View, members: Members, *roles: str) -> str:
    """The name and unit of the column, or else the row, that has one of the roles."""
    for role in roles:
        for column in filter(None, (each.view.roles.get(role) for each in members.listings)):
            return f"{column.name} ({column.unit})" if column.unit else column.name
    return next(filter(None, map(main.row_roles.get, roles)), "")


def _unit(heading: str) -> str:
    bracketed = _BRACKETS.search(heading)
    return bracketed.group(1).strip("()[] ").casefold() if bracketed else ""

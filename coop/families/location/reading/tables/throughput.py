"""What tables say of the demand that passes through a site: its handling cost, and the least."""

import re
from collections.abc import Iterator

import numpy as np

from coop.families.location.reading.tables.roles import GOODS, THROUGHPUT_ROLES
from coop.inputs.sheets.roles import phrase_of
from coop.inputs.sheets.sheet import Column, titles
from coop.inputs.tables.members import Listing, Members, is_constant_per
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Floats

MONEY_SIGN = r"[$€£¥]|\b(eur|euros?|usd|gbp|chf|dollars?)\b"
_MONEY = re.compile(rf"\b(costs?|price|rate|fee|charge)\b|{MONEY_SIGN}")
# Not per tonne and kilometre, nor per unit of capacity.
_PER_UNIT = re.compile(
    rf"(/|\bper\b) ?{GOODS}\b(?![ /·*-]*(of )?(per )?(km|mi|miles?|capacity|demand)\b)"
)
_NO_PLAIN_AMOUNT = {
    "handling-cost": re.compile(r"%|(/|\bper\b) ?(\d|year|annum|month|week|day)|annual"),
    "min-load": re.compile("%"),
}
_HINTS = {
    "handling-cost": (re.compile("handling"), "the cost of each unit at a site"),
    "min-load": (
        re.compile(r"^(min(imum)?|lower|least) (?!capacity)\w"),
        "the least that a site serves",
    ),
}


def is_per_unit(name: str) -> bool:
    """Is it the name of a sum of money for each unit, if only by its brackets: "Cost ($/unit)"?"""
    words = f"{phrase_of(name)} | {name.casefold().replace('_', ' ')}"
    return bool(_MONEY.search(words) and _PER_UNIT.search(words)) and "capacity" not in words


def claim_in_lanes(listing: Listing) -> None:
    """Give their roles to the columns of a long table that are its sites' own."""
    view = listing.view
    for role in THROUGHPUT_ROLES:
        for column in _candidates(view, role):
            sure = view.words.rank(column.name, role) == 0 and column.is_numeric
            if view.flagged(role) or (
                sure and is_constant_per(listing.members, view.numbers(column))
            ):
                view.roles[role] = column


def per_member(
    members: Members, role: str, lanes: View | None, margin: Floats | None
) -> Floats | None:
    """Each one's handling cost or minimum load, from a column or a margin, unless all are 0.

    A blank minimum is none. The columns of the `lanes` have been claimed already.
    """
    flagged = [listing for listing in members.listings if listing.view.flagged(role)]
    for listing in flagged or members.listings:
        view = listing.view
        if view is not lanes and (found := _candidates(view, role)):
            view.roles[role] = view.ask(role, found, optional=True) if found[1:] else found[0]
        if (column := view.roles.get(role)) and not np.isnan(values := view.numbers(column)).all():
            view.refuse(column, (values < 0) & (role == "min-load"), "is below 0")
            margin = members.gather(listing, column, values, 0 if role == "min-load" else np.nan)
            break
    return margin if margin is not None and margin.any() else None


def doubts_about(view: View, lists_sites: bool) -> Iterator[str]:
    """Doubts about unused columns that seem to be handling costs or minimum loads."""
    for column in (column for column in view.spare if column.has_numbers):
        for role in (role for role in THROUGHPUT_ROLES if role not in view.roles):
            pattern, meaning = _HINTS[role]
            hinted = lists_sites and pattern.search(phrase_of(column.name))
            is_settled = view.is_declined(role) or view.reading[role.replace("-", "_")] is not None
            if (hinted or view.words.rank(column.name, role) == 0) and not is_settled:
                advice = f"if it is {meaning}, give --column {role}=NAME"
                yield f"column {titles([column])} is not used; {advice}"


def _candidates(view: View, role: str) -> list[Column]:
    found = view.candidates(role)
    if view.flagged(role) or view.is_declined(role):
        return found
    if role == "handling-cost":
        spare = [
            c for c in view.spare if c not in (*found, *map(view.flagged, view.reading.columns))
        ]
        found += [c for c in spare if c.has_numbers and is_per_unit(f"{c.name} {c.unit}")]
    return [
        c
        for c in found
        if not _NO_PLAIN_AMOUNT[role].search(f"{c.name} {c.unit} {c.sample}".casefold())
    ]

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
_MAY_BE_A_MINIMUM = re.compile(r"\b(min(imum)?|lower|least)\b \w")


def is_per_unit(name: str) -> bool:
    """Is it the name of a sum of money for each unit, if only by its brackets: "Cost ($/unit)"?"""
    words = f"{phrase_of(name)} | {name.casefold().replace('_', ' ')}"
    return bool(_MONEY.search(words) and _PER_UNIT.search(words)) and "capacity" not in words


def claim_in_lanes(listing: Listing) -> None:
    """Give their roles to the columns of a long table that are its sites' own."""
    view = listing.view
    for role in THROUGHPUT_ROLES:
        for column in view.candidates(role):
            sure = view.words.rank(column.name, role) == 0 and column.is_numeric
            if view.flagged(role) or (
                sure and is_constant_per(listing.members, view.numbers(column))
            ):
                view.roles[role] = column


def handling_costs(members: Members, lanes: View | None, margin: Floats | None) -> Floats | None:
    """Each site's or plant's cost for a unit, if a column or a matrix's margin gives it."""
    for view in (each.view for each in members.listings if each.view is not lanes):
        if not (view.flagged("handling-cost") or view.is_declined("handling-cost")):
            rates = [c for c in view.spare if c.has_numbers and is_per_unit(f"{c.name} {c.unit}")]
            flagged = list(map(view.flagged, view.reading.columns))
            rates = [
                c
                for c in dict.fromkeys(view.candidates("handling-cost") + rates)
                if c not in flagged
            ]
            if len(rates) > 1:
                view.ask("handling-cost", rates, optional=True)
            if rates:
                view.roles["handling-cost"] = rates[0]
    return _numbers(members, "handling-cost", lanes, margin, blank=np.nan)


def min_loads(sites: Members, lanes: View | None, margin: Floats | None) -> Floats | None:
    """Each site's least load, if any is above 0. A blank is none."""
    return _numbers(sites, "min-load", lanes, margin, blank=0)


def doubts_about(view: View, lists_sites: bool) -> Iterator[str]:
    """Doubts about unused columns that seem to be handling costs or minimum loads."""
    for column in (column for column in view.spare if column.has_numbers):
        for role in (role for role in THROUGHPUT_ROLES if role not in view.roles):
            if not view.is_declined(role) and _suggests(view, column, role, lists_sites):
                yield (
                    f"column {titles([column])} is not used; if it is each site's "
                    f"{role.replace('-', ' ')}, give --column {role}=NAME"
                )


def _suggests(view: View, column: Column, role: str, lists_sites: bool) -> bool:
    if role == "min-load" and view.reading["min_load"] is not None:
        return False
    loosely = role == "min-load" and lists_sites and _MAY_BE_A_MINIMUM.match(phrase_of(column.name))
    return bool(loosely) or view.words.rank(column.name, role) == 0


def _numbers(
    members: Members, role: str, lanes: View | None, margin: Floats | None, blank: float
) -> Floats | None:
    flagged = [listing for listing in members.listings if listing.view.flagged(role)]
    for listing in flagged or members.listings:
        view = listing.view
        if column := view.roles.get(role) if view is lanes else view.claim(role):
            values = view.numbers(column)
            if role == "min-load":
                view.refuse(column, values < 0, "is below 0")
                if "%" in f"{column.name}{column.unit}{''.join(column.sample)}":
                    view.sheet.fail_in_header(column, "a minimum load is an amount, not a share")
            if not np.isnan(values).all():
                margin = members.gather(listing, column, values, blank)
                break
    return margin if margin is not None and margin.any() else None

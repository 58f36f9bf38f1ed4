"""The numbers and labels that rules ask of the sites' tables."""

import numpy as np

from coop.families.location.reading.tables import attributes
from coop.families.location.reading.tables.roles import THROUGHPUT_ROLES
from coop.families.location.reading.tables.sizes import Sizes
from coop.inputs.sheets.sheet import Column, is_blank, quoted
from coop.inputs.tables.ids import folded
from coop.inputs.tables.members import Listing, Members
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Floats
from coop.protocol.errors import InputError

NO_OPENING_COSTS = (
    "there are no opening costs for the rule to count: give --opening-cost, or name a column of "
    "the sites, as in --budget COLUMN=B"
)
_RESERVED = "rule on "  # starts the role of a column that is only a rule's
# A rule may count a column that has one of these roles too.
_OTHER_ROLES: tuple[str, ...] = (
    "opening-cost",
    "cost",
    "capacity",
    "weight",
    "open",
    "closed",
    "x",
    "y",
)
_OTHER_ROLES += ("size", "site", *THROUGHPUT_ROLES)


def reserve_columns(names: list[str], views: list[View]) -> None:
    """Keep the rules' columns from being taken for costs. Each is sought in the views in turn."""
    for name in names:
        for view in views:
            if column := _named(view, name):
                if not view.words.has_role(column.name, *_OTHER_ROLES):
                    view.roles[_RESERVED + name] = column
                break


def is_reserved(view: View, column: Column) -> bool:
    return any(role.startswith(_RESERVED) and view.roles[role] is column for role in view.roles)


def _named(view: View, name: str) -> Column | None:
    columns = view.sheet.columns
    found = [column for column in columns if column.name == name]
    found = found or [column for column in columns if folded(column.name) == folded(name)]
    if len(found) > 1:
        view.sheet.fail_in_header(found[1], f"two columns are named {quoted(name)}")
    return found[0] if found else None


class RuleColumns:
    """The SiteColumns of tables."""

    def __init__(self, main: View, sites: Members, own: View | None, margin: Floats | None) -> None:
        """`own` is the sites' own table, and `margin` the opening costs that a matrix has."""
        self._main, self._sites, self._own, self._margin = main, sites, own, margin
        self.has_read_opening_costs = False

    def numbers(self, name: str | None) -> Floats:
        """Each site's number in the column of that name, or without one its opening cost."""
        if name is None:
            return self._opening_costs()
        listing, column = self._find(name)
        return self._sites.gather(listing, column, listing.view.numbers(column))

    def labels(self, name: str) -> list[str]:
        """Each site's text in the column of that name. Spellings that differ in case are one."""
        listing, column = self._find(name)
        ids, sites = listing.view.ids(column).merged(folded), self._sites
        blank = np.array([not each for each in ids.names])[ids.codes]
        codes = sites.gather(listing, column, np.where(blank, np.nan, ids.codes), blank=-1)
        if isinstance(sites, Sizes):  # One row may give the label for all of a site's.
            np.maximum.at(own := np.full(sites.count, -1.0), sites.owners, codes)
            codes = np.where(codes < 0, own[sites.owners], codes)
        for label in (each for each in ids.names if each and is_blank(each)):
            listing.view.sheet.warn(
                f"{quoted(label)} in column {quoted(column.name)} is taken for a group; "
                "leave the cell empty for a site that is in none"
            )
        return [ids.names[int(code)] if code >= 0 else "" for code in codes.tolist()]

    def _find(self, name: str) -> tuple[Listing, Column]:
        for listing in self._sites.listings:
            if (column := _named(view := listing.view, name)) and column not in view.body:
                return listing, column
        where = self._own.listing() if self._own else "give the sites' own table as --sites"
        file = (self._own or self._main).sheet.name
        raise InputError(f"{file}: the sites have no column {quoted(name)} for the rule; {where}")

    def _opening_costs(self) -> Floats:
        self.has_read_opening_costs = True
        if (each := self._main.reading["opening_cost"]) is not None:
            return np.full(self._sites.count, float(each))
        if self._margin is not None:
            return self._margin
        if (costs := attributes.opening_costs(self._sites, self._own)) is None:
            (self._own or self._main).sheet.fail(NO_OPENING_COSTS)
        return costs

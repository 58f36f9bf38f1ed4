"""The numbers that rules ask of the sites' tables."""

import numpy as np

from coop.families.location.reading.tables import attributes
from coop.inputs.sheets.sheet import Column, quoted
from coop.inputs.tables.ids import folded
from coop.inputs.tables.members import Members
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Floats
from coop.protocol.errors import InputError

NO_OPENING_COSTS = (
    "there are no opening costs for the rule to count: give --opening-cost, or name a column of "
    "the sites, as in --budget COLUMN=B"
)
_RESERVED = "rule on "  # starts the role of a column that is only a rule's
# A rule may count a column that has one of these roles too.
_OTHER_ROLES = ("opening-cost", "cost", "capacity", "weight", "open", "closed", "x", "y")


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
    def __init__(self, main: View, sites: Members, own: View | None, margin: Floats | None) -> None:
        """`own` is the sites' own table, and `margin` the opening costs that a matrix has."""
        self._main, self._sites, self._own, self._margin = main, sites, own, margin
        self.has_read_opening_costs = False

    def numbers(self, name: str | None) -> Floats:
        """Each site's number in the column of that name, or without one its opening cost."""
        return self._opening_costs() if name is None else self._column(name)

    def _column(self, name: str) -> Floats:
        for listing in self._sites.listings:
            if (column := _named(view := listing.view, name)) and column not in view.body:
                return self._sites.gather(listing, column, view.numbers(column))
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

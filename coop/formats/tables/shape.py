"""Tells a long table, a wide one and a list of points apart."""

from coop.formats.tables.ids import Ids
from coop.formats.tables.members import affinity
from coop.formats.tables.roles import has_role, is_id_name
from coop.formats.tables.sheet import Column, looks_numeric
from coop.formats.tables.view import View

_ATTRIBUTES = ("weight", "opening-cost", "open", "closed", "x", "y", "capacity", "usage")


def shape_of(view: View, sites: View | None, customers: View | None) -> str:
    """ "long", "wide", "points" or, for generalized assignment, "gap"."""
    _refuse_missing_header(view)
    named = {role: view.candidates(role) for role in ("site", "customer", "job", "resource")}
    if named["job"] and named["resource"]:
        return "gap"
    plain = [column for column in view.sheet.columns if not _is_attribute(view, column)]
    costs = view.candidates("cost")
    others = [c for c in plain if c not in costs and not has_role(c.name, "counter")]
    if costs and len(others) >= 2 and _could_be_pairs(view, others):
        return "long"
    if named["site"] and named["customer"] and len(others) + len(costs) >= 3:
        # A matrix, too, may have a site that is called Depot.
        site, customer = named["site"][0], named["customer"][0]
        if not site.is_numeric or _repeats(view, customer) or view.flagged("site"):
            return "long"
    if sum(is_id_name(c.name) and c.name.casefold().endswith("id") for c in others) >= 2:
        return "long"
    if view.candidates("x") and view.candidates("y"):
        return _points_or_wide(view, others, sites, customers)
    words = [column for column in others if not column.is_numeric]
    repeating = len(others) >= 2 and all(_repeats(view, column) for column in others[:2])
    if (len(words) == 2 and len(others) == 3) or (repeating and len(others) <= 4):
        return "long"
    return "wide"


def _is_attribute(view: View, column: Column) -> bool:
    return any(column is view.flagged(role) or has_role(column.name, role) for role in _ATTRIBUTES)


def _repeats(view: View, column: Column) -> bool:
    return len(view.ids(column).names) < len(view.sheet)


def _could_be_pairs(view: View, others: list[Column]) -> bool:
    """A list of places with a cost each has coordinates, and no id twice."""
    located = view.candidates("x") and view.candidates("y")
    return not located or all(_repeats(view, column) for column in others[:2])


def _points_or_wide(
    view: View, others: list[Column], sites: View | None, customers: View | None
) -> str:
    numbers = [c for c in others if c.is_numeric and not is_id_name(c.name)]
    if not numbers or view.sheet.row_noun == "feature":
        return "points"
    if sites or customers:
        header = Ids.of_header(view.sheet, numbers)
        joins = affinity(header, sites, "site") + affinity(header, customers, "customer")
        return "wide" if joins else "points"
    return view.sheet.fail(
        "it has coordinates and other numbers: give --format points to measure distances between "
        "its rows, or --format wide if those numbers are the distances to sites"
    )


def _refuse_missing_header(view: View) -> None:
    """In a long table without one, what passes for the header names an id that comes again."""
    sheet = view.sheet
    if sheet.header_row and len(sheet.columns) > 1 and looks_numeric(sheet.columns[-1].name):
        for column in sheet.columns[:2]:
            if not column.is_numeric and column.name in column.sample:
                sheet.fail(f"row {sheet.header_row} is data; add a header: site, customer, cost")

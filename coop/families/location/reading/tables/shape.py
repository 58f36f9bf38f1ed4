"""Tells a long table, a wide one and a list of points apart."""

import itertools

from coop.families.location.reading.tables.roles import THROUGHPUT_ROLES
from coop.families.location.reading.tables.rule_columns import is_reserved
from coop.inputs.sheets.sheet import Column, looks_numeric
from coop.inputs.tables.coordinates import is_located
from coop.inputs.tables.ids import Ids
from coop.inputs.tables.members import affinity
from coop.inputs.tables.pairs import DENSE, share_of_pairs
from coop.inputs.tables.view import View

_MOST_COLUMNS = 12  # among which a pair of ids is looked for
_MOST_PLACES = 200_000  # whose coordinates are compared
_FEWEST_PAIRS = 6  # In fewer rows, two columns may hold each combination by chance.
# With more than this share of distinct places, it is a list: pairs would name each at least twice.
_MOSTLY_DISTINCT = 0.6


def shape_of(view: View, sites: View | None, customers: View | None) -> str:
    """The shape of the main table: "long", "wide" or "points"."""
    if view.sheet.routes:
        return "wide"
    _refuse_missing_header(view)
    named = {role: view.candidates(role) for role in ("site", "customer")}
    plain = [column for column in view.sheet.columns if not _is_attribute(view, column)]
    costs = view.candidates("cost")
    others = [c for c in plain if c not in costs and not view.is_counter(c)]
    if costs and len(others) >= 2 and _could_be_pairs(view, others):
        return "long"
    if is_located(view) and not _has_pairs(view, others):
        return _points_or_wide(view, others, sites, customers)
    if named["site"] and named["customer"] and len(others) + len(costs) >= 3:
        # A matrix, too, may have a site that is called Depot.
        site, customer = named["site"][0], named["customer"][0]
        if not site.is_numeric or view.repeats(customer) or view.flagged("site"):
            return "long"
    if sum(view.words.ends_in_id(c.name) for c in others) >= 2:
        return "long"
    if is_located(view):
        return _points_or_wide(view, others, sites, customers)
    words = [column for column in others if not column.is_numeric]
    repeating = len(others) >= 2 and all(map(view.repeats, others[:2]))
    if (len(words) == 2 and len(others) == 3) or (repeating and len(others) <= 4):
        return "long"
    return "long" if _is_grid(view, others) else "wide"


def _is_attribute(view: View, column: Column) -> bool:
    roles = [role for role in view.words.attributes if role != "cost"]
    roles += THROUGHPUT_ROLES * bool(view.candidates("cost") or is_located(view))
    named = column in map(view.flagged, roles) or view.words.has_role(column.name, *roles)
    return named or is_reserved(view, column)


def _is_grid(view: View, others: list[Column]) -> bool:
    """Do two columns hold each combination of their ids once, or most of them if they are text?"""
    if len(view.sheet) < _FEWEST_PAIRS or len(others) > _MOST_COLUMNS:
        return False
    repeating = [column for column in others if not column.has_fractions and view.repeats(column)]
    for pair in itertools.combinations(repeating, 2):
        share = share_of_pairs(view, pair)
        if share == 1 or (share > DENSE and not any(column.is_numeric for column in pair)):
            return True
    return False


def _is_list(view: View) -> bool:
    """Have most rows coordinates of its own? In a long table they come with each pair."""
    axes = [*view.candidates("x")[:1], *view.candidates("y")[:1]]
    places = set(itertools.islice(zip(*(axis.cells() for axis in axes), strict=True), _MOST_PLACES))
    return not axes or len(places) > _MOSTLY_DISTINCT * min(len(view.sheet), _MOST_PLACES)


def _could_be_pairs(view: View, others: list[Column]) -> bool:
    """Can it be a long table? A list of places with a cost each has coordinates and no id twice."""
    return not is_located(view) or (all(map(view.repeats, others[:2])) and _has_pairs(view, others))


def _has_pairs(view: View, others: list[Column]) -> bool:
    return not _is_list(view) or _is_grid(view, others)


def _points_or_wide(
    view: View, others: list[Column], sites: View | None, customers: View | None
) -> str:
    numbers = [c for c in others if c.is_numeric and not view.words.is_id_name(c.name)]
    if all(view.words.has_role(column.name, "fact") for column in numbers) or view.sheet.geometry:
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
    """Stop at a long table whose "header" names an id that comes again below it."""
    sheet = view.sheet
    if sheet.header_row and len(sheet.columns) > 1 and looks_numeric(sheet.columns[-1].name):
        for column in sheet.columns[:2]:
            if not column.is_numeric and column.name in column.sample:
                sheet.fail(
                    f"row {sheet.header_row} is data; add a header that says which column is the "
                    "site, which the customer and which the cost"
                )

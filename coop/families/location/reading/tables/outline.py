"""Which part of a wide table is what: the ids, the costs, and the rows and columns beside them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coop.families.location.reading.tables.capacities import names_a_limit
from coop.families.location.reading.tables.roles import THROUGHPUT_ROLES
from coop.families.location.reading.tables.rule_columns import is_reserved
from coop.families.location.reading.tables.throughput import is_per_unit
from coop.inputs.sheets.roles import phrase_of
from coop.inputs.sheets.sheet import Column, looks_numeric, quoted, titles
from coop.inputs.tables.ids import Ids
from coop.inputs.tables.members import affinity
from coop.inputs.tables.totals import (
    TOTAL_WORD,
    without_summaries,
)
from coop.inputs.tables.view import View, column_flag
from coop.protocol.data.arrays import Floats

# What a row or a column may hold in place of one member's costs.
_MARGINS = ("total", *THROUGHPUT_ROLES, "weight", "opening-cost", "capacity")
_LAST_ROWS = 6  # among which margins are looked for
# Row names that mean an opening cost only here, and those that do so beyond doubt.
_COST_ROW = re.compile(r"\b(costs?|fixed|rent|lease|capex)\b|^(set ?up|opening)$")
_PLAIN_COST_ROW = re.compile(
    r"((costs?|fixed|rent|lease|capex|annual|yearly|monthly|operating|running|per|year|month|of"
    r"|site|facility|depot|warehouse|plant|in|k|eur|usd|gbp|\d+)( |$))+"
)
_DEMAND_ROW = re.compile(r"(units? )?(required|needed|needs?)")
_RATE_ROW = re.compile(r"\b(variable|handling|unit cost|per (unit|km|mile|ton|tonne|kg|pallet))\b")
_EXTREME_WORD = re.compile(
    r"\b(nearest|closest|farthest|best|worst|shortest|longest|(min|max)(imum)?|median|all)\b"
)
_STATISTIC = re.compile(
    r"(weighted )?(average|mean|median|min|max|minimum|maximum)( (time|cost|dist\w*|km|minutes))?"
    r"|st(andar)?d ?dev\w*|variance|count|mittelwert|durchschnitt|moyenne"
)
# So many columns stand for all, in their costs and in the pattern of their names.
_COSTS_SAMPLED, _NAMES_SAMPLED = 5, 3
# Fewer costs than these may well count up, or rise, by chance.
_SHORTEST_COUNT, _SHORTEST_RISE = 4, 5


class Outline(NamedTuple):
    labels: Column | None
    body: list[Column]
    margins: dict[int, str]  # the role of each row that is not a member's


def outline_of(view: View, sites: View | None, customers: View | None) -> Outline:
    if view.sheet.routes:
        first, *body = view.sheet.columns
        view.body = set(body)
        return Outline(first, body, {})
    labels = _label_column(view, sites, customers)
    _refuse_missing_header(view, labels)
    body = _cost_columns(view, labels)
    view.body = set(body)
    return Outline(labels, body, _margin_rows(view, labels) if labels else {})


def _label_column(view: View, sites: View | None, customers: View | None) -> Column | None:
    """The column that holds the ids of the rows; None if they go by position."""
    if flagged := view.flagged("customer") or view.flagged("site"):
        others = [column for column in view.sheet.columns if column is not flagged]
        if flagged.has_fractions and others and _named_alike(flagged, others):
            view.sheet.warn(f"column {titles([flagged])} is taken for ids, but looks like costs")
        return flagged
    first, *others = view.sheet.columns
    if view.is_declined("customer") or looks_numeric(first.name):
        return None
    if _groups_ids(view, first, others):
        return others[0]
    if (
        not first.has_numbers
        or _names_ids(view, first)
        or view.words.has_role(first.name, "customer")
    ):
        return first
    # It may be a site, or the count of rows that data frames are often saved with.
    free = [column for column in others if not _is_apart(view, column)]
    distinct = (column for column in free if len(others) > 1 and not view.repeats(column))
    for column in distinct:
        if not column.is_numeric or _names_ids(view, column):
            return column
    if view.is_counter(first):
        return _counter_or_next(view, first, free, [each for each in (sites, customers) if each])
    if _are_ids(view, first) or _joins(view, first, [sites, customers]) == 1:
        return first
    if _is_apart(view, first) or _is_like_costs(view, first, free):
        return None
    return view.sheet.fail(
        f"which column is the customer? Give {column_flag('customer', first)} or --column "
        f"customer= for none: the first only if {quoted(first.name)} holds the customers' ids, "
        f"the second if it is a site. If it holds the sites' ids, give {column_flag('site', first)}"
    )


def _is_like_costs(view: View, column: Column, others: list[Column]) -> bool:
    """Does the column have decimals, and either a name or a size like the others'?

    Ids such as 1.2 would rise.
    """
    if not (column.has_fractions and others):
        return False
    own, costs = view.readable_numbers(column), _some_costs(view, others)
    if own is None or not (np.isfinite(own).any() and (costs % 1).any()):
        return _named_alike(column, others)
    among = costs.min() <= np.median(own[np.isfinite(own)]) <= costs.max()
    return _named_alike(column, others) or bool(among and (own[1:] <= own[:-1]).any())


def _some_costs(view: View, columns: list[Column]) -> Floats:
    """The finite numbers in the first few columns."""
    numbers = [
        each for each in map(view.readable_numbers, columns[:_COSTS_SAMPLED]) if each is not None
    ]
    costs = np.array(numbers)
    return costs[np.isfinite(costs)]


def _groups_ids(view: View, first: Column, others: list[Column]) -> bool:
    """Does the first column group the ids in the second, as regions do towns?"""
    if len(others) < 3 or first.is_numeric or others[0].is_numeric:
        return False
    member = view.words.is_sure_id_name(first.name, *view.words.members)
    return not member and view.repeats(first) and not view.repeats(others[0])


def _counter_or_next(view: View, counter: Column, free: list[Column], lists: list[View]) -> Column:
    """Choose the ids between a nameless first column of whole numbers and the one after it.

    The first may be the ids, or what is left of a frame's row numbers.
    """
    costs = [column for column in free if not view.is_counter(column)]
    if view.reading["rows"] or len(costs) < 2 or costs[0].has_fractions or view.repeats(costs[0]):
        return counter
    following, *rest = costs
    named = Ids.of_header(view.sheet, [following])
    if any(affinity(named, each, "site") for each in lists):
        return counter
    joins = [_joins(view, column, lists) for column in (counter, following)]
    if any(joins):
        return following if joins[1] >= joins[0] else counter
    if not _named_alike(following, rest) and (
        view.sheet.header_row is None or _stands_out(view, counter, following, rest)
    ):
        view.sheet.fail(
            f"its first column has no name, so the ids may be in {quoted(following.name)}: give "
            f"{column_flag('customer', following)}, or --rows customers if that is a site"
        )
    return counter


def _joins(view: View, column: Column, lists: Sequence[View | None]) -> float:
    """How well a column's ids match those of any of the members' own tables, from 0 to 1."""
    return max((affinity(view.ids(column), each, "customer") for each in lists), default=0)


def _named_alike(column: Column, others: list[Column]) -> bool:
    """Is the column named as the next few are, as Site 1 is like Site 2, and A like B?"""
    forms = {
        re.sub(r"\d+|\b[A-Za-z]\b", "#", each.name) for each in (column, *others[:_NAMES_SAMPLED])
    }
    return len(forms) == 1


def _stands_out(view: View, counter: Column, column: Column, others: list[Column]) -> bool:
    """Are the column's numbers more like ids than like the costs beside them?"""
    counts, own = map(view.readable_numbers, (counter, column))
    costs = _some_costs(view, others)
    if counts is None or own is None or len(own) < 3 or not len(costs):
        return False
    rising = len(own) >= _SHORTEST_RISE and (np.diff(own[np.argsort(counts)]) > 0).all()
    apart = own.min() > 2 * costs.max() or (
        np.ptp(own) == len(own) - 1 and len(own) >= _SHORTEST_COUNT
    )
    return bool(rising or apart or _are_ids(view, column) or (costs != np.rint(costs)).mean() > 0.5)


def _names_ids(view: View, column: Column) -> bool:
    """Does the column's name show ids? A site may be called Depot, but hardly Zone or Depot ID."""
    name = column.name
    sure = view.words.has_role(name, "customer") and name.casefold() not in ("town", "city")
    coded = view.words.rank(name, "id") in (0, 1) or view.words.ends_in_id(name)
    some_words = view.words.is_id_name(name) and not all(map(looks_numeric, column.sample))
    return coded or some_words or (sure and not column.has_fractions)


def _are_ids(view: View, column: Column) -> bool:
    """Do the column's numbers count up or start with a zero, or is its name surely an id's?"""
    padded = any(cell[:1] == "0" and cell[1:2].isdecimal() for cell in column.sample)
    return (
        padded
        or (_counts_up(column) and len(column.sample) >= _SHORTEST_COUNT)
        or view.words.is_sure_id_name(column.name, "customer", "site")
    )


def _counts_up(column: Column) -> bool:
    cells = [cell.removesuffix(".") for cell in column.sample]
    return any(cells == [str(k + start) for k in range(len(cells))] for start in (0, 1))


def _refuse_missing_header(view: View, labels: Column | None) -> None:
    sheet, names = view.sheet, [c.name for c in view.sheet.columns if c is not labels]
    settled = view.is_declined("customer") or view.flagged("customer") or view.flagged("site")
    corner = labels is not None and (
        not labels.name or view.words.is_id_name(labels.name) or sheet.across
    )
    if sheet.header_row and all(map(looks_numeric, names)) and not (settled or corner):
        flag = column_flag("customer", labels) if labels else "--column customer="
        sheet.fail(
            f"row {sheet.header_row} looks like data, but a matrix needs a header that names its "
            f"sites; if this row does, give {flag}"
        )


def _cost_columns(view: View, labels: Column | None) -> list[Column]:
    """The columns that are members' costs. Any other that is not understood is warned of."""
    body, totals = list[Column](), list[Column]()
    for column in view.sheet.columns:
        before = labels is not None and column.position < labels.position
        leads = before and not body and labels is not view.sheet.columns[-1]
        if leads and (_counts_up(column) or view.words.has_role(column.name, "id")):
            continue
        before |= not (body or column.name)  # Each trip through pandas adds a count of rows.
        if column is labels or is_reserved(view, column) or (before and view.is_counter(column)):
            continue
        is_text = not (column.is_numeric or any(map(looks_numeric, column.sample)))
        if view.words.has_role(column.name, "total") or _names_a_statistic(column.name):
            totals.append(column)
        elif _is_apart(view, column):
            continue
        elif is_text or _names_ids(view, column) or column.name.casefold() == "area":
            view.sheet.warn(
                f"column {titles([column])} is not taken for costs, and is left out",
                sure=is_text or view.words.is_sure_id_name(column.name, "customer"),
            )
        else:
            body.append(column)
    if not body:
        view.sheet.fail(f"no column holds costs or distances; {view.listing()}")
    return without_summaries(
        view, body, [c for c in body if _may_be_summary(c.name)], totals=totals
    )


def _is_apart(view: View, column: Column) -> bool:
    """Does the column say something else of each row than a cost?

    Sites may be named X or Existing, too.
    """
    roles = [role for role in _MARGINS if not view.is_declined(role)]
    if column.name not in ("X", "Y") and (
        view.words.has_role(column.name, "x") or view.words.has_role(column.name, "y")
    ):
        roles += ["x", "y"] * bool(view.candidates("x") and view.candidates("y"))
    if not column.is_numeric or set(column.sample) <= {"0", "1"}:
        roles += ["open", "closed"]
    named = view.words.has_role(column.name, *roles)
    return named or any(column is view.flagged(role) for role in view.reading.columns)


def _names_a_statistic(name: str) -> bool:
    return bool(_STATISTIC.fullmatch(phrase_of(name)))


def _may_be_summary(name: str) -> bool:
    return bool(TOTAL_WORD.search(name) or _EXTREME_WORD.search(phrase_of(name)))


def _margin_rows(view: View, labels: Column) -> dict[int, str]:
    """The role of each row, among the first and the last few, that is no member's."""
    ids, count, margins = view.ids(labels), len(view.sheet), dict[int, str]()
    for row in sorted({0, *range(max(count - _LAST_ROWS, 0), count)})[::-1] if count > 1 else ():
        name = ids.name_in(row)
        if row == 0 and view.words.rank(name, "id") in (0, 1):
            view.sheet.fail_at(row, labels, f"{quoted(name)} starts a second header; keep one")
        role = next((role for role in _MARGINS if view.words.has_role(name, role)), None)
        if role == "capacity" and not names_a_limit(name):
            role = "about capacity"
        role = role or ("weight" if _DEMAND_ROW.fullmatch(phrase_of(name)) and row else None)
        at_edge = row == 0 or len(margins) == count - 1 - row
        role = role or ("statistic" if at_edge and _names_a_statistic(name) else None)
        if role := role or _cost_row(view, row, name, at_edge):
            margins[row], view.row_roles[role] = role, name
    return dict(sorted(margins.items()))


def _cost_row(view: View, row: int, name: str, at_edge: bool) -> str | None:
    """The role of a row that speaks of money. A customer may be called Low Cost Foods."""
    if not _COST_ROW.search(phrase := phrase_of(name)):
        return None
    if _RATE_ROW.search(f"{phrase} {name.casefold()}"):  # The phrase lacks what is in brackets.
        return "handling-cost" if is_per_unit(name) else "cost"
    if _PLAIN_COST_ROW.fullmatch(phrase):
        return "opening-cost"
    if not at_edge or view.is_declined("opening-cost"):
        return None
    view.sheet.warn(
        f"row {view.sheet.rows[row]}, {quoted(name)}, is taken for the opening costs; "
        "if it is a customer, give --column opening-cost="
    )
    return "opening-cost"

"""The rows and columns at the edge of a wide table that hold no member's costs."""

import re

import numpy as np

from coop.families.location.reading.tables.capacities import names_a_limit
from coop.inputs.sheets.roles import words_in
from coop.inputs.sheets.sheet import Column, quoted, titles
from coop.inputs.tables.totals import (
    BEYOND_CHANCE,
    TOTAL_WORD,
    is_sum_of_others,
    picks_from,
    sums_up,
)
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Floats

# What a row or a column may hold in place of one member's costs.
MARGINS = ("total", "weight", "opening-cost", "capacity")
_LAST_ROWS = 4  # among which margins are looked for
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
# In fewer rows, a site may well be as near as the nearest of the others in each.
_LEAST_ROWS = 6


def names_a_statistic(name: str) -> bool:
    return bool(_STATISTIC.fullmatch(_phrase(name)))


def unlabelled_summary(costs: Floats) -> tuple[int, str] | None:
    """A column that is worked out from the others, and how. `costs` is [column, row]."""
    if len(costs) < 3:
        return None
    top, found = int(costs[:, 0].argmax()), list[tuple[int, str]]()
    if all(is_sum_of_others(values, top) for values in costs.T):
        found.append((top, "equals the sum of the others"))
    for place in (0, len(costs) - 1) if costs.shape[1] >= _LEAST_ROWS else ():
        own, others = costs[place], costs[1:] if place == 0 else costs[:-1]
        could_be = own[0] in (np.inf, others[:, 0].min())  # This spares a large table the rest.
        if could_be and picks_from(own, others, [np.min]):
            found.append((place, "is always the least of the others"))
    return next((each for each in found if len(set(costs[each[0]])) > BEYOND_CHANCE), None)


def without_summaries(view: View, body: list[Column], totals: list[Column]) -> list[Column]:
    """The columns that are members'. `totals` are left out already, by their names alone."""

    def is_suspect(column: Column) -> bool:
        return bool(TOTAL_WORD.search(column.name) or _EXTREME_WORD.search(_phrase(column.name)))

    suspects = list(filter(is_suspect, body))
    parts = [view.readable_numbers(c) for c in body if (suspects or totals) and c not in suspects]
    for column in [*totals, *suspects]:
        if (shown := _sums_up(view, column, parts)) or column in totals:
            how = "sums up" if shown else "is named as if it sums up"
            view.sheet.warn(
                f"column {titles([column])} {how} the others, and is left out", sure=shown
            )
            body = [other for other in body if other is not column]
    return body


def _sums_up(view: View, column: Column, parts: list[Floats | None]) -> bool:
    own = view.readable_numbers(column)
    if own is None or len(parts) < 2 or any(part is None for part in parts):
        return False
    summed = TOTAL_WORD.search(column.name) and sums_up(own, np.array(parts))
    return bool(summed or picks_from(own, np.array(parts)))


def margin_rows(view: View, labels: Column) -> dict[int, str]:
    ids, count, margins = view.ids(labels), len(view.sheet), dict[int, str]()
    for row in sorted({0, *range(max(count - _LAST_ROWS, 0), count)})[::-1] if count > 1 else ():
        name = ids.name_in(row)
        if row == 0 and view.words.rank(name, "id") in (0, 1):
            view.sheet.fail_at(row, labels, f"{quoted(name)} starts a second header; keep one")
        role = next((role for role in MARGINS if view.words.has_role(name, role)), None)
        if role == "capacity" and not names_a_limit(name):
            role = "about capacity"
        role = role or ("weight" if _DEMAND_ROW.fullmatch(_phrase(name)) and row else None)
        at_edge = row == 0 or len(margins) == count - 1 - row
        role = role or ("statistic" if at_edge and names_a_statistic(name) else None)
        if role := role or _cost_row(view, row, name, at_edge):
            margins[row], view.row_roles[role] = role, name
    return dict(sorted(margins.items()))


def _cost_row(view: View, row: int, name: str, at_edge: bool) -> str | None:
    """The role of a row that speaks of money. A customer may be called Low Cost Foods."""
    if not _COST_ROW.search(phrase := _phrase(name)):
        return None
    if _RATE_ROW.search(f"{phrase} {name.casefold()}"):  # The phrase lacks what is in brackets.
        return "cost"
    if _PLAIN_COST_ROW.fullmatch(phrase):
        return "opening-cost"
    if not at_edge or view.is_declined("opening-cost"):
        return None
    view.sheet.warn(
        f"row {view.sheet.rows[row]}, {quoted(name)}, is taken for the opening costs; "
        "if it is a customer, give --column opening-cost="
    )
    return "opening-cost"


def _phrase(name: str) -> str:
    return " ".join(words_in(name))

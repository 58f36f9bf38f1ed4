"""The rows and columns at the edge of a wide table that hold no member's costs."""

import re

from coop.families.location.reading.tables.capacities import names_a_limit
from coop.inputs.sheets.roles import phrase_of
from coop.inputs.sheets.sheet import Column, quoted
from coop.inputs.tables.totals import (
    TOTAL_WORD,
)
from coop.inputs.tables.view import View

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


def names_a_statistic(name: str) -> bool:
    return bool(_STATISTIC.fullmatch(phrase_of(name)))


def may_be_summary(name: str) -> bool:
    return bool(TOTAL_WORD.search(name) or _EXTREME_WORD.search(phrase_of(name)))


def margin_rows(view: View, labels: Column) -> dict[int, str]:
    ids, count, margins = view.ids(labels), len(view.sheet), dict[int, str]()
    for row in sorted({0, *range(max(count - _LAST_ROWS, 0), count)})[::-1] if count > 1 else ():
        name = ids.name_in(row)
        if row == 0 and view.words.rank(name, "id") in (0, 1):
            view.sheet.fail_at(row, labels, f"{quoted(name)} starts a second header; keep one")
        role = next((role for role in MARGINS if view.words.has_role(name, role)), None)
        if role == "capacity" and not names_a_limit(name):
            role = "about capacity"
        role = role or ("weight" if _DEMAND_ROW.fullmatch(phrase_of(name)) and row else None)
        at_edge = row == 0 or len(margins) == count - 1 - row
        role = role or ("statistic" if at_edge and names_a_statistic(name) else None)
        if role := role or _cost_row(view, row, name, at_edge):
            margins[row], view.row_roles[role] = role, name
    return dict(sorted(margins.items()))


def _cost_row(view: View, row: int, name: str, at_edge: bool) -> str | None:
    """The role of a row that speaks of money. A customer may be called Low Cost Foods."""
    if not _COST_ROW.search(phrase := phrase_of(name)):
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

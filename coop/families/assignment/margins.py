"""The rows and columns at the edge of a matrix that hold no member's costs."""

import re
from collections.abc import Collection

from coop.inputs.sheets.roles import phrase_of
from coop.inputs.sheets.sheet import Column
from coop.inputs.tables.ids import folded
from coop.inputs.tables.view import View

# What a row or a column may hold in place of one member's costs, and whose that is.
MARGINS = {"usage": "job", "penalty": "job", "capacity": "resource"}
# In a long table these may well be the cost. Beside a matrix of costs they are the usage.
_USAGE_BESIDE_COSTS = re.compile(
    r"(\w+ )?(hours|minutes|days|effort|time|duration|volume|workload)( \w+)?"
)


def margin_rows_in(view: View, labels: Column, known: Collection[str]) -> dict[str, int]:
    """Among the last rows; or the first, if it has a role's surest name."""
    ids, count = view.ids(labels), len(view.sheet)
    rows = list(range(max(count - len(MARGINS), 1), count))
    if rows and any(view.words.rank(ids.names[0], role) == 0 for role in MARGINS):
        rows.insert(0, 0)
    roles = {margin_role(view, ids.names[ids.codes[row]], known): row for row in rows}
    return {role: row for role, row in roles.items() if role}


def margin_role(view: View, name: str, known: Collection[str]) -> str:
    """Of a row or a column that is no member's; else nothing."""
    for role in MARGINS:
        if (flagged := view.flagged(role)) and flagged.name == name:
            return role
    for role in MARGINS if folded(name) not in known else ():
        if not (view.flagged(role) or view.is_declined(role)):
            usual = role == "usage" and _USAGE_BESIDE_COSTS.fullmatch(phrase_of(name))
            if view.words.has_role(name, role) or (usual and not re.search(r"\d", name)):
                return role
    return ""

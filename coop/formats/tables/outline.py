"""Which part of a wide table is what: the ids, the costs, and the rows and columns beside them."""

import re
from typing import NamedTuple

from coop.formats.tables.ids import Ids
from coop.formats.tables.members import affinity
from coop.formats.tables.roles import has_role, is_id_name, is_sure_id_name, rank
from coop.formats.tables.sheet import Column, looks_numeric, quoted, titles
from coop.formats.tables.view import View

# What a row or a column may hold in place of one member's costs.
_MARGINS = ("total", "weight", "opening-cost", "capacity")
_LAST_ROWS = 4  # among which margins are looked for
# Row names that mean an opening cost only here.
_COST_ROW = re.compile(r"\b(costs?|fixed|rent)\b", re.IGNORECASE)


class Outline(NamedTuple):
    labels: Column | None
    body: list[Column]
    margins: dict[int, str]  # the role of each row that is not a member's


def outline_of(view: View) -> Outline:
    labels = _label_column(view)
    _refuse_missing_header(view, labels)
    body = _cost_columns(view, labels)
    return Outline(labels, body, _margin_rows(view, labels) if labels else {})


def has_sites_as_rows(
    view: View, outline: Outline, down: Ids, across: Ids, sites: View | None, customers: View | None
) -> bool:
    """By flag, by joining, by where the weights and opening costs are, or by the corner cell."""
    if view.flagged("customer") or view.flagged("site"):
        return not view.flagged("customer")
    upright = affinity(down, customers, "customer") + affinity(across, sites, "site")
    turned = affinity(across, customers, "customer") + affinity(down, sites, "site")
    if upright == turned:
        rows = outline.margins.values()
        upright = bool(view.candidates("weight")) + ("opening-cost" in rows)
        turned = bool(view.candidates("opening-cost")) + ("weight" in rows)
    if upright != turned:
        return turned > upright
    corner = outline.labels.name if outline.labels else ""
    return has_role(re.split(r"[\\/]", corner)[0], "site")


def _label_column(view: View) -> Column | None:
    if flagged := view.flagged("customer") or view.flagged("site"):
        return flagged
    first, *others = view.sheet.columns
    if view.is_declined("customer") or looks_numeric(first.name):
        return None
    if not first.is_numeric or _names_ids(first) or has_role(first.name, "customer"):
        return first
    # It may be a site, or the count of rows that data frames are often saved with.
    for column in others:
        distinct = len(others) > 1 and len(view.ids(column).names) == len(view.sheet)
        if (
            (not column.is_numeric or _names_ids(column))
            and distinct
            and not _is_apart(view, column)
        ):
            return column
    if first.name and not _are_ids(first):
        view.ask("customer", [first], optional=True)
    return first


def _names_ids(column: Column) -> bool:
    """A site may be called Depot, Town or Hospital, but hardly Zone or Depot ID."""
    name = column.name
    sure = has_role(name, "customer") and name.casefold() not in ("town", "city")
    coded = rank(name, "id") in (0, 1) or (is_id_name(name) and name.casefold().endswith("id"))
    some_words = is_id_name(name) and not all(map(looks_numeric, column.sample))
    return coded or some_words or (sure and not column.has_fractions)


def _are_ids(column: Column) -> bool:
    """Numbers that count up, or that start with a zero."""
    cells = column.sample
    counting = any(cells == [str(k + start) for k in range(len(cells))] for start in (0, 1))
    padded = any(cell[:1] == "0" and cell[1:2].isdecimal() for cell in cells)
    return padded or (counting and len(cells) > 3) or is_sure_id_name(column.name)


def _refuse_missing_header(view: View, labels: Column | None) -> None:
    sheet, names = view.sheet, [c.name for c in view.sheet.columns if c is not labels]
    settled = view.is_declined("customer") or view.flagged("customer") or view.flagged("site")
    corner = labels is not None and (not labels.name or is_id_name(labels.name))
    if sheet.header_row and all(map(looks_numeric, names)) and not (settled or corner):
        flag = f"customer={labels.name}" if labels else "customer="
        sheet.fail(
            f"row {sheet.header_row} looks like data, but a matrix needs a header that names its "
            f"sites; if this row does, give --column {flag}"
        )


def _cost_columns(view: View, labels: Column | None) -> list[Column]:
    body = []
    for column in view.sheet.columns:
        before = labels is not None and column.position < labels.position
        if column is labels or (before and has_role(column.name, "counter")):
            continue
        is_text = not (column.is_numeric or any(map(looks_numeric, column.sample)))
        if has_role(column.name, "total"):
            view.warn(f"column {titles([column])} sums up the others, and is left out")
        elif _is_apart(view, column):
            continue
        elif is_text or _names_ids(column) or column.name.casefold() == "area":
            view.warn(f"column {titles([column])} is not taken for costs, and is left out")
        else:
            body.append(column)
    if not body:
        view.sheet.fail(f"no column holds costs or distances; {view.listing()}")
    view.body = set(body)
    return body


def _is_apart(view: View, column: Column) -> bool:
    """Does it say something else of each row than a cost? Sites may be named X or Existing, too."""
    roles = [role for role in _MARGINS if not view.is_declined(role)]
    if column.name not in ("X", "Y") and (has_role(column.name, "x") or has_role(column.name, "y")):
        roles += ["x", "y"] * bool(view.candidates("x") and view.candidates("y"))
    if not column.is_numeric or set(column.sample) <= {"0", "1"}:
        roles += ["open", "closed"]
    named = any(has_role(column.name, role) for role in roles)
    return named or any(column is view.flagged(role) for role in view.reading.columns)


def _margin_rows(view: View, labels: Column) -> dict[int, str]:
    ids, count, margins = view.ids(labels), len(view.sheet), {}
    for row in sorted({0, *range(max(count - _LAST_ROWS, 0), count)}) if count > 1 else ():
        name = ids.names[ids.codes[row]]
        if row == 0 and rank(name, "id") in (0, 1):
            view.sheet.fail_at(row, labels, f"{quoted(name)} starts a second header; keep one")
        role = next((role for role in _MARGINS if has_role(name, role)), None)
        if role or _COST_ROW.search(name):
            margins[row] = role or "opening-cost"
    return margins

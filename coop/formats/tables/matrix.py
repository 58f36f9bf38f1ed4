"""A wide table: a row for each customer and a column for each site, or the other way round."""

from typing import NamedTuple

import numpy as np

from coop.formats.files import naming
from coop.formats.limits import check_table_fits
from coop.formats.tables.ids import Ids
from coop.formats.tables.members import Listing, Members, affinity, joined
from coop.formats.tables.roles import has_role, is_id_name, is_sure_id_name
from coop.formats.tables.sheet import Column, looks_numeric, titles
from coop.formats.tables.view import View
from coop.protocol.arrays import Array, Floats

# What a row or a column may hold in place of one member's costs.
_MARGINS = ("weight", "opening-cost", "capacity", "total")
_WHY = {"capacity": ": capacities are not modelled", "total": ": it holds totals"}
_LONGEST_MARGIN = 20  # characters in the name of one


class Matrix(NamedTuple):
    sites: Members
    customers: Members
    costs: Floats  # [customer, site]
    margins: dict[str, Floats]  # what its last rows say of each column, by role
    note: str


def read_matrix(view: View, sites: View | None, customers: View | None) -> Matrix:
    sheet, labels = view.sheet, _label_column(view)
    numeric_header = sheet.header_row and all(looks_numeric(c.name) for c in sheet.columns)
    if labels is None and numeric_header and not view.is_declined("customer"):
        sheet.fail(
            f"row {sheet.header_row} holds only numbers, but a matrix needs a header that names "
            "its sites; if this row does, and the other rows have no ids, give --column customer="
        )
    body = _cost_columns(view, labels)
    across, down = Ids.of_header(sheet, body), view.ids(labels) if labels else None
    margins = _margin_rows(view, down)
    kept = np.isin(np.arange(len(sheet)), list(margins.values()), invert=True)
    down = down.only(np.flatnonzero(kept)) if down else None

    turned = _has_sites_as_rows(view, labels, down, across, sites, customers)
    (row_noun, row_view), (noun, own) = [("customer", customers), ("site", sites)][
        :: 1 - 2 * turned
    ]
    in_columns = _members(noun, across, own)
    if labels and down:
        view.roles[row_noun] = labels
        in_rows = _members(row_noun, down, row_view)
    elif row_view:
        sheet.fail(f"its rows have no ids, so {row_view.sheet.name} cannot be joined to them")
    else:
        in_rows = Members(row_noun, len(sheet), None)
    in_rows.listings.append(Listing(view, np.where(kept, kept.cumsum() - 1, -1)))

    with naming(sheet.name):
        check_table_fits(len(body), len(sheet))
    cells = np.empty((len(body), len(sheet)))
    for target, column in zip(cells, body, strict=True):
        target[:] = view.costs(column, kept)
    wanted = "weight" if turned else "opening-cost"
    said = {wanted: _margin(view, body, cells, margins.pop(wanted))} if wanted in margins else {}
    for role, row in margins.items():
        view.warn(f"row {sheet.rows[row]} is left out" + _WHY.get(role, ""))
    cells = cells[:, kept]
    note = f"a matrix with a row per {row_noun} and a column per {noun}"
    if turned:
        return Matrix(in_rows, in_columns, cells, said, note)
    return Matrix(in_columns, in_rows, np.ascontiguousarray(cells.T), said, note)


def _members(noun: str, ids: Ids, view: View | None) -> Members:
    ids.refuse_repeats(noun)
    members, codes = joined(noun, ids, view)
    if members.count < len(codes):  # Two spellings have joined the same id.
        ids.merged(str.casefold).refuse_repeats(noun)
    return members


def _label_column(view: View) -> Column | None:
    if flagged := view.flagged("customer") or view.flagged("site"):
        return flagged
    columns = view.sheet.columns
    if view.is_declined("customer") or looks_numeric(columns[0].name):
        return None
    first = columns[0]
    # It may be a site, or the count of rows that data frames are often saved with.
    if first.is_numeric and not is_id_name(first.name) and len(columns) > 2:
        others = (c for c in columns[1:] if _holds_labels(c) and not _is_apart(view, c))
        first = next((c for c in others if len(view.ids(c).names) == len(view.sheet)), first)
    if first.is_numeric and first.name and not is_id_name(first.name) and not _are_ids(first):
        view.ask("customer", [first], optional=True)
    return first


def _holds_labels(column: Column) -> bool:
    some_words = not all(map(looks_numeric, column.sample)) or _are_ids(column)
    named = is_sure_id_name(column.name) or (is_id_name(column.name) and some_words)
    return named or not column.is_numeric


def _are_ids(column: Column) -> bool:
    """Numbers that count up, or that start with a zero."""
    cells = column.sample
    counting = any(cells == [str(k + start) for k in range(len(cells))] for start in (0, 1))
    padded = any(cell[:1] == "0" and cell[1:2].isdecimal() for cell in cells)
    return padded or (counting and len(cells) > 3)


def _cost_columns(view: View, labels: Column | None) -> list[Column]:
    body = []
    for column in view.sheet.columns:
        counts_rows = (
            labels and column.position < labels.position and has_role(column.name, "counter")
        )
        if column is labels or counts_rows or _is_apart(view, column):
            continue
        if not is_sure_id_name(column.name) and (
            column.is_numeric or any(map(looks_numeric, column.sample))
        ):
            body.append(column)
        else:
            view.warn(f"column {titles([column])} holds no costs, and is left out")
    if not body:
        view.sheet.fail(f"no column holds costs or distances; {view.listing()}")
    view.body = set(body)
    return body


def _is_apart(view: View, column: Column) -> bool:
    """Does it say something else of each row than a cost? Sites may be named X and Y, too."""
    axes = ["x", "y"] * (column.name not in ("X", "Y"))
    named = any(has_role(column.name, role) for role in ("open", "closed", *_MARGINS, *axes))
    return named or any(column is view.flagged(role) for role in view.reading.columns)


def _margin_rows(view: View, down: Ids | None) -> dict[str, int]:
    """Only the first and the last few rows can be margins."""
    if down is None:
        return {}
    rows = len(view.sheet)
    names = {row: down.names[down.codes[row]] for row in {0, *range(max(rows - 4, 0), rows)}}
    return {
        role: row
        for row, name in sorted(names.items())
        for role in _MARGINS
        if len(name) <= _LONGEST_MARGIN and has_role(name, role) and rows > 1
    }


def _margin(view: View, body: list[Column], cells: Array, row: int) -> Floats:
    for column, value in zip(body, cells[:, row].tolist(), strict=True):
        if not np.isfinite(value):
            view.sheet.fail_at(row, column, "the cell needs a number")
    view.sheet.remarks.append(f"row {view.sheet.rows[row]} gives a value for each column")
    return cells[:, row].copy()


def _has_sites_as_rows(
    view: View,
    labels: Column | None,
    down: Ids | None,
    across: Ids,
    sites: View | None,
    customers: View | None,
) -> bool:
    if labels is None or down is None or view.flagged("customer") or view.flagged("site"):
        return (
            labels is not None and labels is view.flagged("site") and not view.flagged("customer")
        )
    upright = affinity(down, customers, "customer") + affinity(across, sites, "site")
    turned = affinity(across, customers, "customer") + affinity(down, sites, "site")
    if upright != turned:
        return turned > upright
    return has_role(labels.name, "site") or any(
        has_role(column.name, "opening-cost") for column in view.sheet.columns
    )

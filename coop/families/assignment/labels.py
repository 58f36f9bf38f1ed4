"""Whether a matrix has a header and a column of ids, and which column that is."""

import re
from collections.abc import Collection

import numpy as np

from coop.families.assignment.margins import margin_role
from coop.families.assignment.nameless import (
    counts_up,
    is_bare,
    is_member,
)
from coop.inputs.sheets.sheet import Column, looks_numeric, titles
from coop.inputs.tables.view import View, column_flag


def likely_labels(view: View) -> Column:
    """By flag; else the first column, unless that counts the rows or only the last has ids."""
    if flagged := view.flagged("job") or view.flagged("resource"):
        return flagged
    columns, words = view.sheet.columns, view.words
    first, second, last = columns[0], columns[:2][-1], columns[-1]
    counts_rows = first.is_numeric and view.is_counter(first)
    if counts_rows and names_ids(view, second):
        return second
    named = words.is_id_name(last.name) and not words.is_id_name(first.name)
    named |= (first.has_fractions or not last.name) and not view.repeats(last)
    return last if first.is_numeric and not last.is_numeric and named else first


def lacks_labels(view: View, known: Collection[str]) -> bool:
    """Is it plain that the first column holds a member's numbers, and not ids?"""
    first, *others = view.sheet.columns
    if likely_labels(view) is not first or _is_flagged(view) or not first.is_numeric:
        return False
    peers = [c.name for c in others if c.is_numeric and not margin_role(view, c.name, known)]
    declined = view.is_declined("job") or view.is_declined("resource")
    return declined or is_bare(view) or is_member(first.name, peers, known)


def _is_flagged(view: View) -> bool:
    return bool(view.flagged("job") or view.flagged("resource"))


def names_ids(view: View, column: Column) -> bool:
    return view.words.is_sure_id_name(column.name, "job", "resource") and not column.has_fractions


def _is_corner(view: View, name: str) -> bool:
    """Is this a usual name for the cell above the ids, such as "task", or "worker / task"?"""
    roles = ("counter", "zone", "cost", "profit", "job", "resource")
    parts = re.split(r"[/\\]", name)
    return any(view.words.is_id_name(part) or view.words.has_role(part, *roles) for part in parts)


def lacks_header(view: View, known: Collection[str]) -> bool:
    """Is the first row a member's name and its numbers, rather than a corner and numeric ids?"""
    sheet, (first, *others) = view.sheet, view.sheet.columns
    names = [column.name for column in others if looks_numeric(column.name)]
    if 2 * len(names) <= len(others) or not sheet.header_row or _is_flagged(view):
        return False
    if not first.is_numeric and is_member(first.name, first.sample, known):
        return True
    if counts_up(names, 2) or {*names} <= {*known} or counts_up(first.sample):
        return False
    advice = "if it is the header, put 'job' or 'resource' in the corner for what the rows are"
    rising = all(map(str.isdecimal, names)) and names == sorted({*names}, key=int)
    if not (rising or _is_corner(view, first.name)):
        sheet.fail(
            f"row {sheet.header_row} looks like data: a matrix needs a header row, unless it has "
            f"nothing but numbers; {advice}"
        )
    # An empty corner above numbers may be a cost that is missing.
    if not _is_corner(view, first.name) or (first.is_numeric and not (first.name or rising)):
        sheet.warn(f"row {sheet.header_row} has numbers, and is taken for the header; {advice}")
    return False


def label_column(view: View, known: Collection[str]) -> Column | None:
    """The column of ids. Numbers under an unknown name may be those, or a member's costs."""
    sheet, labels = view.sheet, likely_labels(view)
    if _is_flagged(view) or not labels.is_numeric:
        return labels
    if lacks_labels(view, known) or not any(column.name for column in sheet.columns):
        return None
    if labels.has_fractions or looks_numeric(labels.name):
        if labels.name and not (_is_corner(view, labels.name) or looks_numeric(labels.name)):
            return None
        sheet.fail(
            "a matrix needs a header row and a first column, with the jobs' and resources' names"
        )
    cells = [cell for cell in labels.sample if looks_numeric(cell)]
    padded = any(cell.startswith("0") and len(cell) > 1 for cell in cells)
    settled = padded or cells != labels.sample or counts_up(cells) or {*cells} <= {*known}
    if not (settled or _is_corner(view, labels.name)):
        flags = (
            f"give {column_flag('job', labels)} if it holds the rows' ids, or "
            "--column job= if it is part of the matrix"
        )
        if not _stands_out(view, labels):
            sheet.fail(f"column {titles([labels])} may hold ids or not: {flags}")
        sheet.warn(f"column {titles([labels])} is taken for ids; {flags}")
    return labels


def _stands_out(view: View, labels: Column) -> bool:
    """Do its numbers rise, or all lie above the others, as ids often do?"""
    own, *others = map(view.readable_numbers, view.sheet.columns)
    beside = np.concatenate(
        [[0], *(each[np.isfinite(each)] for each in others if each is not None)]
    )
    if own is None or view.repeats(labels):
        return False
    return bool((np.diff(own) > 0).all() or own.min() > beside.max())

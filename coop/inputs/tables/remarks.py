"""Remarks that fill a table's cells as its data do, such as "Source, census, 2021"."""

import re
from collections.abc import Sequence

import numpy as np

from coop.inputs.sheets.footnotes import LONGEST_FOOTNOTE, reads_like_prose
from coop.inputs.sheets.roles import words_in
from coop.inputs.sheets.sheet import Column, quoted
from coop.inputs.tables.ids import Ids
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Bools

_OPENING = re.compile(
    r"\W*(last )?(sources?|notes?|remarks?|comments?|updated?|version|prepared|checked|created"
    r"|exported|revised|surveyed|totals?|copyright|as of|quelle|fuente)( |$)|.*(©|:( |$))",
    re.IGNORECASE,
)
_DATE = re.compile(r"(199|20[0-3])\d([01]\d[0-3]\d)?")  # Not 2048, which is a usual size.
# So many words make a sentence. Four may be a place, such as Newton by the sea.
_SENTENCE_WORDS = 5


def leave_out_closing_remarks(view: View) -> None:
    """Drop the last rows of any table, if their words and their numbers both show remarks."""
    texts = [view.ids(column) for column in view.sheet.columns if not column.is_numeric]
    rows = list[int]()
    for row in range(len(view.sheet) - 1, 1, -1)[:LONGEST_FOOTNOTE]:
        # A machine called "notes" with 2048 MB moves between hosts that other rows have too.
        shared = (ids.codes[row] in ids.codes[:row] for ids in texts if ids.name_in(row))
        if not _is_worded_as_remark([ids.name_in(row) for ids in texts]) or sum(shared) > 1:
            break
        rows.insert(0, row)
    while rows and not _holds_a_date(view, rows[0], besides=rows):
        del rows[0]
    _leave_out(view, rows)


def leave_out_stray_pairs(view: View, columns: Sequence[Column], lists: list[View]) -> None:
    """Drop the rows of a long table whose two ids have nothing to do with the other rows.

    Such a row would force its provider to be used. `lists` are the members' own tables.
    """
    ids = [view.ids(column) for column in columns]
    lone = np.logical_or(*((np.bincount(each.codes) == 1)[each.codes] for each in ids))
    if lone.sum() > LONGEST_FOOTNOTE:  # A sparse table has them anywhere.
        lone[:-LONGEST_FOOTNOTE] = False
    if not lone.any() or 2 * lone.sum() > len(lone) or any("" in each.names for each in ids):
        return
    known = [np.bincount(each.codes[~lone], minlength=len(each.names)) > 0 for each in ids]
    is_complete = (~lone).sum() == known[0].sum() * known[1].sum()
    apart = np.flatnonzero(~(known[0][ids[0].codes] | known[1][ids[1].codes])).tolist()
    apart = [row for row in apart if not _belongs(row, ids, known, lists)]
    worded = (_is_worded_as_remark([each.name_in(row) for each in ids]) for row in apart)
    strays = [r for r, so in zip(apart, worded, strict=True) if so or _holds_a_date(view, r, apart)]
    if is_complete and not strays and apart == [len(lone) - 1]:
        site, who = ids[0].names[known[0].argmax()], ids[1].name_in(apart[0])
        if not set.intersection(*({*words_in(each.name_in(apart[0]))} for each in ids)):
            view.sheet.fail(
                f"{_shown(view, apart[0])} has ids that are in no other row, though all others are "
                "paired with each other: delete it if it is a remark; if it is a pair, add a row "
                f"that gives {quoted(who)} the cost inf at {quoted(site)}"
            )
    _leave_out(view, strays)


def _belongs(row: int, ids: list[Ids], known: list[Bools], lists: list[View]) -> bool:
    """Is one of a row's ids in a table of members, or does each follow the others' pattern?"""
    names = [each.name_in(row) for each in ids]
    listed = (view.ids(column).keys for view in lists for column in view.sheet.columns)
    if any(name.casefold() in keys for keys in listed for name in names):
        return True
    return all(map(_is_like_others, names, ids, known))


def _is_worded_as_remark(cells: list[str]) -> bool:
    """Do the cells open as remarks do, or hold a sentence, perhaps running on past a comma?"""
    runs_on = any(cell[:1].islower() for cell in cells[1:]) and not cells[0][:1].islower()
    texts = [" ".join(cells)] if runs_on else cells
    long = (text for text in texts if len(text.split()) >= _SENTENCE_WORDS)
    return any(map(reads_like_prose, long)) or any(map(_OPENING.match, cells[:2]))


def _holds_a_date(view: View, row: int, besides: list[int]) -> bool:
    """Has the row a year or a day, in a column whose other numbers are far smaller?"""
    for column in view.sheet.columns:
        dated = column.is_numeric and _DATE.fullmatch(column.cell(row).strip())
        if dated and (values := view.readable_numbers(column)) is not None:
            others = np.delete(values, besides)
            if 2 * others.max(where=np.isfinite(others), initial=0) < values[row]:
                return True
    return False


def _is_like_others(name: str, ids: Ids, known: Bools) -> bool:
    """Is the name like a known one but for its numbers, as S7 is like S1?"""
    others = (other for other, is_known in zip(ids.names, known, strict=True) if is_known)
    return re.sub(r"\d+", "#", name) in (re.sub(r"\d+", "#", other) for other in others)


def _shown(view: View, row: int) -> str:
    cells = filter(None, (column.cell(row).strip() for column in view.sheet.columns))
    return f"{view.sheet.row_noun} {view.sheet.rows[row]}, {quoted(', '.join(cells))},"


def _leave_out(view: View, rows: list[int]) -> None:
    view.sheet.warn(*(f"{_shown(view, row)} is taken for a remark and left out" for row in rows))
    view.leave_out(rows)

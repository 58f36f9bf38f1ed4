"""Rows and columns that only sum up the others. The arithmetic is the evidence."""

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from coop.inputs.sheets.sheet import Column, some, titles
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Bools, Floats, Ints

TOTAL_WORD = re.compile(
    r"(?<![^\W\d_])((sub|grand|sous)?-?tota+l(s|e|es|t)?|(zwischen)?summe?|suma|soma|razem"
    r"|(ins)?gesamt\w*|ergebnis|итого|всего|all|overall|average|avg|mean)(?![^\W\d_])|合计|合計",
    re.IGNORECASE,
)
_ALL_OF = re.compile(r"\ball\W+\w", re.IGNORECASE)
# So many different numbers do not all equal a sum, or a least, by accident.
BEYOND_CHANCE = 3
_ROUNDING = 1e-3  # of a total, whose parts may be shown rounded
_MOST_TOTALS = 2000  # More rows with such a word have it in their names.
# In a longer table, a row is only tried if its label says that it is a total.
_MOST_ROWS = 200_000
# Marked rows times all rows, up to which each is also tried against rows that are not next to it.
_MOST_COMPARED = 500 * _MOST_ROWS
# With fewer customers, a site may well be as near as the nearest of the others to each.
_FEWEST_FOR_A_LEAST = 6
_PICKS = np.nanmin, np.nanmax, np.nanmedian


def leave_out_totals(view: View, need_labels: bool = False) -> None:
    """Drop the rows that sum up others, with a warning."""
    sheet = view.sheet
    if sheet.routes or len(sheet) < 3:
        return
    labels = [c for c in sheet.columns if not c.is_numeric or _may_be_ids(view, c)]
    measures = [c for c in sheet.columns if c not in labels and _may_add_up(view, c)]
    if not (labels and measures):
        return
    marked = np.logical_or.reduce([_marked(view, column) for column in labels])
    found = list(_labelled(view, marked, labels, measures))
    # One number may agree by chance, and a place may be called All Saints.
    names = (view.ids(column).name_in(row) for column in labels for row in found)
    sure = bool(found) and (len(measures) > 1 or not any(map(_ALL_OF.search, names)))
    found = found or list(() if need_labels else _unlabelled(view, measures))
    if not found:
        return
    which = some(sheet.rows[found].tolist())
    sheet.warn(f"{sheet.row_noun} {which}: taken for totals of the others, and left out", sure=sure)
    view.leave_out(found)


def without_summaries(
    view: View,
    body: list[Column],
    suspects: list[Column],
    rows: Ints | slice = slice(None),
    totals: Sequence[Column] = (),
) -> list[Column]:
    """The columns of a matrix's body, less the `suspects` that sum up the others in these rows.

    Each is warned of. So are the `totals`, which their names alone have kept out of the body.
    """
    parts = [view.readable_numbers(c) for c in body if (suspects or totals) and c not in suspects]
    readable = [part[rows] for part in parts if part is not None]

    def is_summary(column: Column) -> bool:
        own = view.readable_numbers(column)
        if own is None or not len(readable) == len(parts) > 1:
            return False
        summed = TOTAL_WORD.search(column.name) and _sums_up(own[rows], np.array(readable))
        return bool(summed or picks_from(own[rows], np.array(readable)))

    for column in [*totals, *suspects]:
        if (shown := is_summary(column)) or column in totals:
            how = "sums up" if shown else "is named as if it sums up"
            view.sheet.warn(
                f"column {titles([column])} {how} the others, and is left out", sure=shown
            )
            body = [other for other in body if other is not column]
    return body


def row_of_sums(table: Floats) -> int | None:
    """The row that equals the sum of the others in every column, if there is one."""
    top = int(table[:, 0].argmax())
    return top if all(is_sum_of_others(values, top) for values in table.T) else None


def is_row_of_least(table: Floats, row: int) -> bool:
    """Is this row the least of the others in every column, and in too many for chance?"""
    return table.shape[1] >= _FEWEST_FOR_A_LEAST and picks_from(
        table[row], np.delete(table, row, axis=0), [np.min]
    )


def _sums_up(total: Floats, parts: Floats) -> bool:
    """Do most numbers of `total` equal the sums, or the means, of the columns of `parts`?"""
    given = np.isfinite(total) & (total != 0)
    sums, counts = np.nansum(parts, axis=0), np.maximum((~np.isnan(parts)).sum(axis=0), 1)
    digits = 0.51 * np.where(total == np.rint(total), 0, 0.1)  # A mean is mostly shown rounded.
    hits = np.isclose(total, sums, rtol=_ROUNDING)
    hits |= np.isclose(total, sums / counts, rtol=1e-9, atol=digits) & (given.sum() > 1)
    least = given.sum() if len(parts) == 1 else given.sum() // 2 + 1
    return bool(given.any() and hits[given].sum() >= least)


def picks_from(
    summary: Floats, parts: Floats, picks: Sequence[Callable[..., Floats]] = _PICKS
) -> bool:
    """Is each number of `summary` the least of its column of `parts`, or the greatest or median?"""
    given = np.isfinite(summary) & ~np.isnan(parts).all(axis=0)
    summary, parts = summary[given], parts[:, given]
    if len(summary) < 2 or (parts == summary).all(axis=1).any():
        return False
    return any(np.allclose(summary, pick(parts, axis=0), rtol=1e-9, atol=0) for pick in picks)


def is_sum_of_others(values: Floats, row: int) -> bool:
    """Is one value exactly the sum of the others, and of so many that chance is no explanation?"""
    others = np.delete(values, row)
    return bool(
        (others > 0).sum() >= BEYOND_CHANCE
        and np.isclose(values[row], np.nansum(others), rtol=1e-9)
    )


def _may_be_ids(view: View, column: Column) -> bool:
    measured = column.has_fractions or view.words.has_role(column.name, *view.words.measures)
    return column is view.sheet.columns[0] and not measured


def _may_add_up(view: View, column: Column) -> bool:
    apart = view.words.has_role(column.name, "x", "y", "counter")
    return not (apart or view.words.ends_in_id(column.name))


def _marked(view: View, column: Column) -> Bools:
    """The rows whose cell in this column has a word for a total."""
    ids = view.ids(column)
    if not TOTAL_WORD.search("\n".join(ids.names)):
        return np.zeros(len(view.sheet), np.bool_)
    return np.array([bool(TOTAL_WORD.search(name)) for name in ids.names])[ids.codes]


def _labelled(
    view: View, marked: Bools, labels: list[Column], measures: list[Column]
) -> Iterator[int]:
    """The marked rows that sum up all rows, the run above or below, or those with their ids."""
    rows = np.flatnonzero(marked).tolist()
    if not 0 < len(rows) <= _MOST_TOTALS:
        return
    numbers = [each for each in map(view.readable_numbers, measures) if each is not None]
    if not numbers:
        return
    table, ids = np.column_stack(numbers), [view.ids(column).codes for column in labels]
    for before, row, after in zip([-1, *rows], rows, [*rows[1:], len(marked)], strict=False):
        groups: list[slice | Bools] = [slice(before + 1, row), slice(row + 1, after)]
        if len(rows) * len(table) <= _MOST_COMPARED:
            # A place may be called All Saints, so the other marked rows may count, or not.
            others = np.arange(len(table)) != row
            groups += [~marked, others, *(~marked & (codes == codes[row]) for codes in ids)]
        if any(len(parts := table[group]) and _sums_up(table[row], parts) for group in groups):
            yield row


def _unlabelled(view: View, measures: list[Column]) -> Iterator[int]:
    """The row whose every number is the sum of the others. In the middle it needs more evidence."""
    if len(measures) < 2 or len(view.sheet) > _MOST_ROWS:
        return
    row, seen = None, set[float]()
    for values in map(view.readable_numbers, measures):
        if values is None:
            return
        row = int(np.nan_to_num(values).argmax()) if row is None else row
        if not is_sum_of_others(values, row):
            return
        seen.add(values[row])
    if row is not None and (row in (0, len(view.sheet) - 1) or len(seen) >= BEYOND_CHANCE):
        yield row

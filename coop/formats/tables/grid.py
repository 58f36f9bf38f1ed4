"""Finds the table in rows of cells: below any title, above any footnote, without empty rows."""

import itertools
import re
import statistics
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from coop.formats.tables.roles import has_role, is_id_name
from coop.formats.tables.sheet import (
    SAMPLE_ROWS,
    SEPARATOR,
    Column,
    Sheet,
    is_blank,
    looks_numeric,
    packed,
)
from coop.protocol.arrays import Ints
from coop.protocol.deadline import check_deadline
from coop.protocol.errors import InputError

Row = list[str]

_BLOCK_CELLS = 1 << 12
_LEAST_BLOCK_ROWS = 128
_LONGEST_FOOTNOTE = 10  # rows
_FOOTNOTE = re.compile(r"\W*(sources?|notes?)\s*:", re.IGNORECASE)
_TOTAL = re.compile(r"((grand )?totals?|sum):?", re.IGNORECASE)
_MOST_NAMES = 20  # looked at in a row that may be the header
_BLANK_CELL = re.compile(rf"{SEPARATOR}\s*{SEPARATOR}")


class Block(NamedTuple):
    """Many rows of one length, with each column packed."""

    size: int
    columns: list[str]

    def rows(self) -> Iterator[Row]:
        return map(list, zip(*(column.split(SEPARATOR) for column in self.columns), strict=True))


def sheet_of(name: str, source: Iterable[Row | Block]) -> Sheet:
    """`source` gives every row of the file, so that they can be counted."""
    rows = iter(source)
    head = _head(rows)
    if not any(map(_width, head)):
        raise InputError(f"{name}: there is no table: it is empty")
    start = _header_index(head)
    header, body = _header(head[start], head[start + 1 :]), head[start + 1 :]
    columns = [Column(" ".join(cell.split()), place) for place, cell in enumerate(header)]
    sheet = Sheet(name, columns, np.empty(0, np.int64), header_row=start + 1)
    if any(map(_width, head[:start])):
        sheet.remarks.append(f"header in row {start + 1}")
    _fill(sheet, itertools.chain(body, rows), first=start + 2)
    if not len(sheet):
        sheet.fail(f"there are no rows under the header in row {start + 1}")
    sheet.columns = [column for column in columns if column.name or column.sample]
    return sheet


def _head(source: Iterator[Row | Block]) -> list[Row]:
    head, filled = [], 0
    for item in source:
        for row in item.rows() if isinstance(item, Block) else [item]:
            head.append(row)
            filled += _width(row) > 0
        if filled >= SAMPLE_ROWS:
            break
    return head


def _width(row: Row) -> int:
    return next((len(row) - back for back, cell in enumerate(reversed(row)) if cell.strip()), 0)


def _filled(row: Row) -> Row:
    return [cell for cell in row if cell.strip()]


def _header_index(head: list[Row]) -> int:
    """The first row that is about as full as the data, unless the next is more like a header."""
    used = [index for index, row in enumerate(head) if _width(row)]
    usual = statistics.median_high(len(_filled(head[index])) for index in used)
    wide = [index for index in used if _width(head[index]) > 1]
    full = [index for index in wide if len(_filled(head[index])) >= usual - 1] or used
    for index, following in itertools.pairwise(full):
        if not _is_title(head[index], head[following]):
            return index
    return full[0]


def _is_title(row: Row, following: Row) -> bool:
    words = not any(looks_numeric(cell) or is_blank(cell) for cell in _filled(following))
    if _width(row) < _width(following):
        return words or not following[0].strip() or is_id_name(following[0])
    return words and _usual_names(following) > _usual_names(row)


def _usual_names(row: Row) -> int:
    roles = ("id", "site", "customer", "cost", "weight", "opening-cost", "x", "y")
    return sum(any(has_role(cell, role) for role in roles) for cell in row[:_MOST_NAMES])


def _header(row: Row, body: list[Row]) -> Row:
    """R leaves out the corner cell above the row names."""
    widths = {len(each) for each in body if _width(each)}
    if widths == {len(row) + 1} and len(_filled(row)) == len(row) and not is_id_name(row[0]):
        labelled = not any(looks_numeric(each[0]) for each in body if _width(each))
        if labelled and any(_width(each) > len(row) for each in body):
            return ["", *row]
    return row


def _fill(sheet: Sheet, source: Iterator[Row | Block], first: int) -> None:
    """`first` is the number of the first row."""
    width, numbers = len(sheet.columns), [sheet.rows]
    size, waiting = max(_BLOCK_CELLS // width, _LEAST_BLOCK_ROWS), list[Row]()
    for item in source:
        if not isinstance(item, Block):
            waiting.append(item)
        elif len(item.columns) != width or _has_blank(item.columns[0]):
            waiting += item.rows()
        else:
            numbers.append(_add_rows(sheet, waiting, first))
            first, waiting = first + len(waiting) + item.size, []
            numbers.append(np.arange(first - item.size, first))
            for column, cells in zip(sheet.columns, item.columns, strict=True):
                column.packed.append(cells)
            check_deadline()
        if len(waiting) >= 2 * size:  # The last ones wait: they may be a footnote.
            numbers.append(_add_rows(sheet, waiting[:-size], first))
            first, waiting = first + len(waiting) - size, waiting[-size:]
            check_deadline()
    last = _without_totals(sheet, _without_footnote(sheet, waiting, first), first)
    sheet.rows = np.concatenate([*numbers, _add_rows(sheet, last, first)])


def _has_blank(cells: str) -> bool:
    return bool(_BLANK_CELL.search(f"{SEPARATOR}{cells}{SEPARATOR}"))


def _add_rows(sheet: Sheet, rows: list[Row], first: int) -> Ints:
    """Returns the numbers of those that are not empty."""
    numbers = np.arange(first, first + len(rows))
    if set(map(len, rows)) != {len(sheet.columns)} or not all(row[0].strip() for row in rows):
        kept = [index for index, row in enumerate(rows) if _width(row)]
        rows, numbers = [_fitted(sheet, rows[k], numbers[k]) for k in kept], numbers[kept]
    if rows:
        for column, cells in zip(sheet.columns, zip(*rows, strict=True), strict=True):
            column.packed.append(packed(cells))
    return numbers


def _fitted(sheet: Sheet, row: Row, number: int) -> Row:
    width = len(sheet.columns)
    if _width(row) > width:
        sheet.fail(
            f"row {number}, column {_width(row)}: the header has only {width} columns; "
            "does a column lack its name, or a cell with the delimiter in it its quotes?"
        )
    return row[:width] + [""] * (width - len(row))


def _without_footnote(sheet: Sheet, rows: list[Row], first: int) -> list[Row]:
    """A footnote is some lone sentences below an empty row, or starts with "Source:" or "Note:"."""
    end, cut = len(rows), len(rows)
    while end and (not _width(rows[end - 1]) or _is_sentence(rows[end - 1])):
        end -= 1
        cut = end if not _width(rows[end]) or _FOOTNOTE.match(rows[end][0]) else cut
    dropped = [first + index for index in range(cut, len(rows)) if _width(rows[index])]
    if not dropped or len(dropped) > _LONGEST_FOOTNOTE or not end:
        return rows
    sheet.remarks.append(f"footnote from row {dropped[0]} left out")
    return rows[:cut]


def _without_totals(sheet: Sheet, rows: list[Row], first: int) -> list[Row]:
    last = max((index for index, row in enumerate(rows) if _width(row)), default=0)
    words = [cell for cell in _filled(rows[last]) if not looks_numeric(cell)] if last else []
    if not (len(words) == 1 and _TOTAL.fullmatch(words[0].strip())):
        return rows
    sheet.remarks.append(f"the totals in row {first + last} left out")
    return rows[:last]


def _is_sentence(row: Row) -> bool:
    cells = _filled(row)
    lone = len(cells) == 1 and (":" in cells[0] or len(cells[0].split()) > 2)
    return lone or bool(_FOOTNOTE.match(row[0]))

"""From rows of cells to the one table that they hold."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from coop.inputs.sheets.cells import Cells, packed
from coop.inputs.sheets.footnotes import without_footer
from coop.inputs.sheets.header import find_header
from coop.inputs.sheets.roles import Vocabulary
from coop.inputs.sheets.sheet import (
    SAMPLE_ROWS,
    UNCALCULATED,
    UNCALCULATED_CAUSE,
    Column,
    Row,
    Sheet,
    is_blank,
    looks_numeric,
    width_of,
)
from coop.protocol.data.arrays import Ints
from coop.protocol.deadline import check_deadline
from coop.protocol.errors import InputError

# Single rows are packed in blocks of so many cells, or at least so many rows.
_BLOCK_CELLS = 1 << 12
_LEAST_BLOCK_ROWS = 128
_ONE_TABLE = "give each table a sheet or a file of its own, and name each by its flag"


class Block(NamedTuple):
    """Many rows of one length."""

    size: int
    columns: list[Cells]

    def rows(self) -> Iterator[Row]:
        return map(list, zip(*(column.split() for column in self.columns), strict=True))


def sheet_of(name: str, source: Iterable[Row | Block], words: Vocabulary) -> Sheet:
    """The table among the rows of a file. `source` gives every row, so that they can be counted."""
    rows = iter(source)
    head = _head(rows)
    if not any(map(width_of, head)):
        raise InputError(f"{name}: there is no table: it is empty")
    header = find_header(head, words)
    columns = [Column(title, place) for place, title in enumerate(header.names)]
    sheet = Sheet(name, columns, np.empty(0, np.int64), header.start + 1, across=header.across)
    for column in (column for column in columns if column.name == UNCALCULATED):
        sheet.fail_in_header(column, UNCALCULATED_CAUSE)
    if any(map(width_of, head[: header.start])):
        sheet.remarks.append(f"header in row {sheet.header_row}")
    if header.units:
        sheet.remarks.append(f"units in row {header.end}")
        for column, unit in zip(columns, header.units, strict=False):
            column.unit = "" if is_blank(unit) else unit.strip(" ()[]")
    _fill(sheet, itertools.chain(head[header.end :], rows), first=header.end + 1)
    if not len(sheet) and {looks_numeric(each) for each in header.names if each} == {True}:
        # A lone row of numbers is no header.
        cells = [Column("", each.position, [packed([each.name])]) for each in columns if each.name]
        return Sheet(name, cells, np.array([header.start + 1]))
    if not len(sheet):
        sheet.fail(f"there are no rows under the header in row {sheet.header_row}")
    sheet.columns = [column for column in columns if column.name or column.sample]
    _refuse_table_beside(sheet, words)
    return sheet


def _head(source: Iterator[Row | Block]) -> list[Row]:
    """The first rows, among which the header is looked for."""
    head, used = [], 0
    for item in source:
        for row in item.rows() if isinstance(item, Block) else [item]:
            head.append(row)
            used += width_of(row) > 0
        if used >= SAMPLE_ROWS:
            break
    return head


def _fill(sheet: Sheet, source: Iterator[Row | Block], first: int) -> None:
    """Add all rows but the footer to the sheet's columns. `first` is the number of the first."""
    width, numbers = len(sheet.columns), [sheet.rows]
    size, waiting = max(_BLOCK_CELLS // width, _LEAST_BLOCK_ROWS), list[Row]()
    for item in source:
        if not isinstance(item, Block):
            waiting.append(item)
        elif len(item.columns) != width or item.columns[0].has_blank():
            waiting += item.rows()
        else:
            numbers.append(_add_rows(sheet, waiting, first))
            first, waiting = first + len(waiting) + item.size, []
            numbers.append(np.arange(first - item.size, first))
            for column, cells in zip(sheet.columns, item.columns, strict=True):
                column.blocks.append(cells)
            check_deadline()
        # The last ones wait: they may be a footnote. An empty row stays with the one below it.
        if len(waiting) >= 2 * size and width_of(waiting[-size - 1]):
            numbers.append(_add_rows(sheet, waiting[:-size], first))
            first, waiting = first + len(waiting) - size, waiting[-size:]
            check_deadline()
    last = without_footer(sheet, waiting, first)
    sheet.rows = np.concatenate([*numbers, _add_rows(sheet, last, first)])


def _add_rows(sheet: Sheet, rows: list[Row], first: int) -> Ints:
    """Add the rows that are not empty to the sheet's columns, and return their numbers."""
    numbers = np.arange(first, first + len(rows))
    if set(map(len, rows)) != {len(sheet.columns)} or not all(row[0].strip() for row in rows):
        kept = [index for index, row in enumerate(rows) if width_of(row)]
        _refuse_table_below(sheet, rows, kept, first)
        rows, numbers = [_fitted(sheet, rows[k], numbers[k]) for k in kept], numbers[kept]
    if rows:
        for column, cells in zip(sheet.columns, zip(*rows, strict=True), strict=True):
            column.blocks.append(packed(cells))
    return numbers


def _fitted(sheet: Sheet, row: Row, number: int) -> Row:
    width = len(sheet.columns)
    if width_of(row) > width:
        sheet.fail(
            f"row {number}, column {width_of(row)}: the header has only {width} columns; "
            "does a column lack its name, or a cell with the delimiter in it its quotes?"
        )
    return row[:width] + [""] * (width - len(row))


def _refuse_table_below(sheet: Sheet, rows: list[Row], kept: list[int], first: int) -> None:
    """Stop at a second table below an empty row.

    It shows by words where numbers were, or by a first cell that names a column.
    """
    names = {column.name for column in sheet.columns[1:]} - {""}
    for above, index in itertools.pairwise(kept):
        if index > above + 1 and index != kept[-1]:
            row = rows[index]
            under_numbers = [b for a, b in zip(rows[above], row, strict=False) if looks_numeric(a)]
            wordy = any(map(looks_numeric, rows[above])) and not any(map(looks_numeric, row))
            titled = width_of(row) == 1 or not all(map(is_blank, under_numbers))
            narrow = row[0].strip() in names and width_of(row) == 2 < width_of(rows[above])
            if (wordy and titled) or narrow:
                sheet.fail(f"row {first + index} starts a second table: {_ONE_TABLE}")


def _refuse_table_beside(sheet: Sheet, words: Vocabulary) -> None:
    """Stop at a second table after an empty column: new ids, with numbers of their own."""
    columns = sheet.columns
    for place in range(2, len(columns) - 1):
        left, (ids, *rest) = columns[:place], columns[place:]
        if ids.position == left[-1].position + 1:
            continue
        numbers = [column for column in rest if column.has_numbers]
        plain = left[-1].is_numeric and not ids.is_numeric and rest[0] in numbers
        headed = numbers and (not ids.is_numeric or words.is_id_name(ids.name))
        if plain or (headed and _are_unrelated(left, [ids, *rest])):
            sheet.fail_in_header(ids, f"this starts a second table, side by side: {_ONE_TABLE}")


def _are_unrelated(left: list[Column], right: list[Column]) -> bool:
    """Do two groups of columns repeat a name, or end in different rows?"""

    def length(columns: list[Column]) -> int:
        cells = (enumerate(column.cells(), 1) for column in columns)
        return max((row for each in cells for row, cell in each if cell.strip()), default=0)

    repeated = ({c.name for c in left} & {c.name for c in right}) - {""}
    return bool(repeated) or length(left) != length(right)

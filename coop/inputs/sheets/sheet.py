"""A table of cells under a header, whatever it came from, and the place of each cell."""

import itertools
import re
import reprlib
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, NoReturn, Self

import numpy as np

from coop.inputs.sheets.cells import Cells, Factors, over_blocks, packed
from coop.protocol.answers.doubts import Notice
from coop.protocol.data.arrays import Floats, Ints
from coop.protocol.errors import InputError

Row = list[str]

BLANKS = frozenset(
    [
        *("", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "<null>", "none", "\\n"),
        *("nodata", "no data", ".", "..", "-", "--", "\u2013", "\u2014"),
    ]
)
# Stands for a formula whose result the workbook does not hold.
UNCALCULATED = "=\u2026"
UNCALCULATED_CAUSE = (
    "this formula was saved without its result: "
    "recalculate the workbook in a spreadsheet program, and save it again"
)
SAMPLE_ROWS = 50  # from which a table's layout and a column's kind are judged
BLOCK_ROWS = 1 << 14  # of a frame's column, between which the deadline is checked
_LONGEST_NUMBER = 100  # characters, so that a long text cannot slow the pattern
_LONGEST_QUOTE, _MOST_TITLES = 60, 20  # in a message: characters of a cell, and sheets or layers
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b"))
# Excel's spelling of white space, which other programs pass on as it is.
_ESCAPED_SPACE = re.compile(r"_x00(09|0A|0D|20)_", re.IGNORECASE)
# What pandas, readr, Arrow and GDAL call a column that had no name.
_NAMELESS = re.compile(r"Unnamed: \d+(\.\d+)*|\.\.\.\d+|__index_level_\d+__|field_1")
_PADDED = re.compile(r"0\d|\d{8}")
_NUMBER_LIKE = re.compile(
    r"[-+\u2212$€£¥\s]*(\d+ days?,?)?"
    r"([\d.,:'\u2019\s]*\d[.,]?(e[-+]?\d+)?|inf(inity)?|∞)[%$€£¥\s]*",
    re.IGNORECASE,
)


def is_blank(cell: str) -> bool:
    return cell.strip().casefold() in BLANKS


def looks_numeric(cell: str) -> bool:
    return cell == UNCALCULATED or (
        len(cell) < _LONGEST_NUMBER and bool(_NUMBER_LIKE.fullmatch(cell))
    )


def number_text(value: float) -> str:
    return "" if value != value else repr(value).removesuffix(".0")


def unescaped(text: str) -> str:
    return _ESCAPED_SPACE.sub(" ", text) if "_x" in text else text


def tidied(text: str) -> str:
    """A text with single spaces, nothing invisible, and its accents composed."""
    if text.isascii():
        return " ".join(unescaped(text).split())
    return unicodedata.normalize("NFC", " ".join(unescaped(text).translate(_INVISIBLE).split()))


def column_name(text: str) -> str:
    name = " ".join(unescaped(text).split())
    return "" if _NAMELESS.fullmatch(name) else name


def width_of(row: Row) -> int:
    """The number of cells up to the last that is not empty."""
    return next((len(row) - back for back, cell in enumerate(reversed(row)) if cell.strip()), 0)


def filled(row: Row) -> Row:
    return [cell for cell in row if cell.strip()]


@dataclass(eq=False)
class Column:
    name: str
    position: int  # in its file, from 0
    blocks: list[Cells] = field(default_factory=list)  # none if every cell is in `known`
    known: Floats | None = None  # the cells that are stored as numbers; NaN for the rest
    unit: str = ""  # as a row under the header gives it

    def cells(self) -> Iterator[str]:
        if self.blocks or self.known is None:
            return itertools.chain.from_iterable(block.split() for block in self.blocks)
        return map(number_text, map(float, self.known))

    def factors(self) -> Iterator[Factors]:
        if self.blocks or self.known is None:
            yield from over_blocks(lambda k: self.blocks[k].factors(), self.blocks)
            return
        values, firsts, codes = np.unique(self.known, return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        yield list(map(number_text, values[order].tolist())), np.argsort(order)[codes]

    def without(self, rows: Ints) -> Self:
        blocks, start = [], 0
        for block in self.blocks:
            gone = set((rows[(rows >= start) & (rows < start + len(block))] - start).tolist())
            start += len(block)
            if not gone:
                blocks.append(block)
            elif left := [cell for row, cell in enumerate(block.split()) if row not in gone]:
                blocks.append(packed(left))
        known = None if self.known is None else np.delete(self.known, rows)
        return replace(self, blocks=blocks, known=known)

    def cell(self, row: int) -> str:
        return next(itertools.islice(self.cells(), row, None))

    @cached_property
    def sample(self) -> list[str]:
        """The first cells that are not blank."""
        cells = (cell.strip() for cell in self.cells() if not is_blank(cell))
        return list(itertools.islice(cells, SAMPLE_ROWS))

    @cached_property
    def is_numeric(self) -> bool:
        """Are half of the first cells numbers, or more? A typing error does not make it text."""
        return 2 * sum(map(looks_numeric, self.sample)) >= len(self.sample)

    @property
    def has_numbers(self) -> bool:
        """Is it numeric, and not merely blank?"""
        return self.is_numeric and bool(self.sample)

    @cached_property
    def has_fractions(self) -> bool:
        """Do its numbers measure something, unlike 17 or 060750479.01, which may be ids?"""
        plain = (cell for cell in self.sample if not (cell.isdecimal() or _PADDED.match(cell)))
        return self.is_numeric and any(map(looks_numeric, plain))


class Geometry(NamedTuple):
    """What is known of a layer, whose last two columns are the coordinates of its features."""

    system: str | None  # of reference, as pyproj takes it; None if the layer does not say


class Routes(NamedTuple):
    """The places in a router's reply, which is nothing but a matrix under their names."""

    sources: Floats | None  # longitudes and latitudes of the rows
    destinations: Floats | None


@dataclass(eq=False)
class Sheet:
    name: str
    columns: list[Column]
    rows: Ints  # the number that each row has in its file
    header_row: int | None = None  # None if the header is not a row
    delimiter: str | None = None
    remarks: list[str] = field(default_factory=list)  # on how it was read
    warnings: list[str] = field(default_factory=list)
    row_noun: str = "row"
    across: str = ""  # what the header's names are names of, where a pivot table says so
    geometry: Geometry | None = None
    routes: Routes | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def without(self, rows: Ints) -> Self:
        columns = [column.without(rows) for column in self.columns]
        return replace(self, columns=columns, rows=np.delete(self.rows, rows))

    def warn(self, *warnings: str, sure: bool = False) -> None:
        """Add warnings. They are doubts, unless the reader is `sure` that it does what is meant."""
        for warning in warnings:
            if (line := f"{self.name}: {warning}") not in self.warnings:
                self.warnings.append(Notice(line) if sure else line)

    def place(self, row: int, column: Column) -> str:
        return f"{self.row_noun} {self.rows[row]}, column {_title(column)}"

    def place_in_header(self, column: Column) -> str:
        row = f"row {self.header_row}, " if self.header_row else ""
        return f"{row}column {column.position + 1}"

    def fail(self, cause: str) -> NoReturn:
        raise InputError(f"{self.name}: {cause}")

    def fail_at(self, row: int, column: Column, cause: str) -> NoReturn:
        self.fail(f"{self.place(row, column)}: {cause}")

    def fail_in_header(self, column: Column, cause: str) -> NoReturn:
        self.fail(f"{self.place_in_header(column)}: {cause}")


def choose_page(
    file: str, noun: str, titles: list[str], likely: list[str], wanted: str | None
) -> str:
    """The title of a workbook's sheet or a file's layer: the one wanted, or the only likely one."""
    found = likely
    if wanted is not None:
        found = [title for title in titles if title.casefold() == wanted.casefold()]
    if len(found) == 1:
        return found[0]
    if not titles:
        raise InputError(f"there is no table: it has no {noun}")
    cause = f"several {noun}s hold a table" if found else f"there is no {noun} {wanted!r}"
    choices = some(list(map(quoted, found or titles)), _MOST_TITLES)
    raise InputError(f"{cause}; name one of {choices}, as in {file}#{noun.upper()}")


def quoted(text: str) -> str:
    shortener = reprlib.Repr()
    shortener.maxstring = _LONGEST_QUOTE
    return shortener.repr(text)


def titles(columns: Sequence[Column]) -> str:
    return some(list(map(_title, columns)))


def some(items: Sequence[object], most: int = 8) -> str:
    """The first items as a message lists them: "4, 7, 9 and 12 more"."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def _title(column: Column) -> str:
    return quoted(column.name) if column.name else str(column.position + 1)

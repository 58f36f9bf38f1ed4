"""A table of cells under a header, whatever it came from, and the place of each cell."""

import itertools
import re
import reprlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NoReturn

import numpy as np

from coop.protocol.arrays import Floats, Ints
from coop.protocol.errors import InputError

# Cells are kept joined by this, a block at a time: millions of strings would not fit.
SEPARATOR = "\0"
BLANKS = frozenset(["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\u2013", "\u2014"])
SAMPLE_ROWS = 50
_BLOCK_ROWS = 1 << 14
_PADDED = re.compile(r"0\d|\d{8}")
_NUMBER_LIKE = re.compile(
    r"[-+\u2212$€£¥\s]*(\d+ days?,?)?"
    r"([\d.,:'\u2019\s]*\d[.,]?(e[-+]?\d+)?|inf(inity)?|∞)[%$€£¥\s]*",
    re.IGNORECASE,
)


def is_blank(cell: str) -> bool:
    return cell.strip().casefold() in BLANKS


def looks_numeric(cell: str) -> bool:
    return len(cell) < 100 and bool(_NUMBER_LIKE.fullmatch(cell))


def number_text(value: float) -> str:
    return "" if value != value else repr(value).removesuffix(".0")


@dataclass(eq=False)
class Column:
    name: str
    position: int  # in its file, from 0
    packed: list[str] = field(default_factory=list)  # none if every cell is in `known`
    known: Floats | None = None  # the cells that are stored as numbers; NaN for the rest

    def blocks(self) -> Iterator[list[str]]:
        if self.packed or self.known is None:
            return (block.split(SEPARATOR) for block in self.packed)
        parts = np.split(self.known, range(_BLOCK_ROWS, len(self.known), _BLOCK_ROWS))
        return (list(map(number_text, part.tolist())) for part in parts)

    def cells(self) -> Iterator[str]:
        return itertools.chain.from_iterable(self.blocks())

    def cell(self, row: int) -> str:
        return next(itertools.islice(self.cells(), row, None))

    @cached_property
    def sample(self) -> list[str]:
        """The first cells that are not blank."""
        filled = (cell.strip() for cell in self.cells() if not is_blank(cell))
        return list(itertools.islice(filled, SAMPLE_ROWS))

    @cached_property
    def is_numeric(self) -> bool:
        """A typing error does not make a column text: it is reported as what it is."""
        return 2 * sum(map(looks_numeric, self.sample)) >= len(self.sample)

    @cached_property
    def has_fractions(self) -> bool:
        """Then it measures something, unlike 17 or 060750479.01, which may be ids."""
        plain = (cell for cell in self.sample if not (cell.isdecimal() or _PADDED.match(cell)))
        return self.is_numeric and any(map(looks_numeric, plain))


@dataclass(eq=False)
class Sheet:
    name: str
    columns: list[Column]
    rows: Ints  # the number that each row has in its file
    header_row: int | None = None  # None if the header is not a row
    delimiter: str | None = None
    remarks: list[str] = field(default_factory=list)  # on how it was read
    row_noun: str = "row"

    def __len__(self) -> int:
        return len(self.rows)

    def place(self, row: int, column: Column) -> str:
        return f"{self.row_noun} {self.rows[row]}, column {_title(column)}"

    def fail(self, cause: str) -> NoReturn:
        raise InputError(f"{self.name}: {cause}")

    def fail_at(self, row: int, column: Column, cause: str) -> NoReturn:
        self.fail(f"{self.place(row, column)}: {cause}")

    def fail_in_header(self, column: Column, cause: str) -> NoReturn:
        row = f"row {self.header_row}, " if self.header_row else ""
        self.fail(f"{row}column {column.position + 1}: {cause}")


def packed(cells: Sequence[str]) -> str:
    block = SEPARATOR.join(cells)
    if block.count(SEPARATOR) >= len(cells):
        block = SEPARATOR.join(cell.replace(SEPARATOR, "\ufffd") for cell in cells)
    return block


def quoted(text: str) -> str:
    shortener = reprlib.Repr()
    shortener.maxstring = 60
    return shortener.repr(text)


def titles(columns: Sequence[Column]) -> str:
    more = f" and {len(columns) - 8} more" if len(columns) > 8 else ""
    return ", ".join(map(_title, columns[:8])) + more


def _title(column: Column) -> str:
    return quoted(column.name) if column.name else str(column.position + 1)

"""Numbers as people write them: with either decimal mark, thousands separators and currencies."""

import contextlib
import itertools
import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from coop.inputs.sheets.cells import SEPARATOR, Cells, over_blocks
from coop.inputs.sheets.roles import Vocabulary
from coop.inputs.sheets.sheet import (
    UNCALCULATED,
    UNCALCULATED_CAUSE,
    Column,
    Sheet,
    is_blank,
    quoted,
)
from coop.protocol.data.arrays import Floats
from coop.protocol.deadline import check_deadline
from coop.protocol.wording import shortened

MARKS = {"point": ".", "comma": ","}
_OTHER = {".": ",", ",": "."}
_PLAIN = str.maketrans({"\u2212": "-", "∞": "inf", "\u2019": " ", "'": " "} | dict.fromkeys("$€£¥"))
_DURATION = re.compile(r"(?:(\d{1,9}) days?,? )?(\d{1,9}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_LEADING_ZERO = re.compile(r"0\d")


def _proof_of(mark: str) -> re.Pattern[str]:
    """A pattern for the numbers that can only have this decimal mark, unlike 1.234 or 1,234."""
    own, other = re.escape(mark), re.escape(_OTHER[mark])
    return re.compile(
        rf"{own}(\d{{1,2}}|\d{{4,}})(?![\d.,])|{own}\d+[eE]|(\d{{4}}|(?<![\d.,])0?){own}\d"
        rf"|\d[{other}\s'\u2019]\d{{3}}{own}|{other}\d{{2,3}}{other}\d"
    )


def _number_with(mark: str) -> re.Pattern[str]:
    own, group = re.escape(mark), rf"[{re.escape(_OTHER[mark])}\s]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{2,3}})*{group}\d{{3}})"
    return re.compile(rf"[-+]?\s*(({whole}({own}\d*)?|{own}\d+)(e[-+]?\d+)?|inf(inity)?)", re.I)


_PROOFS = {mark: _proof_of(mark) for mark in _OTHER}
_NUMBERS = {mark: _number_with(mark) for mark in _OTHER}
_DOUBTFUL = re.compile(r"\d[.,]\d{3}(?!\d)")


class Numerals:
    """Reads the numbers of one sheet."""

    def __init__(
        self, sheet: Sheet, words: Vocabulary, decimal: str | None, no_data: str | None = None
    ) -> None:
        """Read a cell with the text `no_data` as inf."""
        self._no_data = no_data and no_data.casefold()
        self._sheet, self._words = sheet, words
        self._declared = MARKS[decimal] if decimal else None

    def read(self, column: Column) -> Floats:
        """A column's numbers, with NaN for a blank cell."""
        if column.known is not None and not (column.blocks and np.isnan(column.known).any()):
            return column.known
        mark, values, blocks = self._mark(column), np.empty(len(self._sheet)), column.blocks
        starts = [0, *itertools.accumulate(map(len, blocks))]

        def fill(k: int) -> int:
            values[starts[k] : starts[k + 1]] = self._parse(column, blocks[k], mark, starts[k])
            return k

        for done in over_blocks(fill, blocks):
            if done + 1 < len(blocks):
                check_deadline()
        if mark == ",":
            self._remark("decimal commas")
        if any(block.holds(":") for block in column.blocks):
            self._remark("h:mm:ss read as minutes")
            for row, cell in enumerate(column.cells()):
                if ":" not in cell and 0 < abs(values[row]) < np.inf:
                    self._sheet.fail_at(
                        row, column, f"{quoted(cell)} is not h:mm:ss, as others are"
                    )
        return values

    def _remark(self, remark: str) -> None:
        if remark not in self._sheet.remarks:
            self._sheet.remarks.append(remark)

    def _parse(self, column: Column, block: Cells, mark: str, start: int) -> Floats:
        if column.known is None and not (block.holds(_OTHER[mark]) or block.holds("_")):
            with contextlib.suppress(ValueError):
                return block.plain_numbers()
        cells = enumerate(block.split(), start)
        return np.array([self._value(column, row, cell, mark) for row, cell in cells])

    def _value(self, column: Column, row: int, cell: str, mark: str) -> float:
        if column.known is not None and not np.isnan(column.known[row]):
            return float(column.known[row])
        if cell.strip().casefold() in (self._no_data, "unlimited", "no limit"):
            return np.inf
        if is_blank(cell):
            return np.nan
        if cell == UNCALCULATED:
            self._sheet.fail_at(row, column, UNCALCULATED_CAUSE)
        text = cell.translate(_PLAIN).strip()
        if text.endswith("%"):
            return self._value(column, row, text[:-1].replace("%", "?"), mark) / 100
        if duration := _DURATION.fullmatch(text):
            days, hours, minutes, seconds = (
                float(n.replace(",", ".")) for n in duration.groups("0")
            )
            return 1440 * days + 60 * hours + minutes + seconds / 60
        if not _NUMBERS[mark].fullmatch(text):
            other = _NUMBERS[_OTHER[mark]].fullmatch(text)
            hint = f" with {mark!r} as the decimal mark, as others have" if other else ""
            hint += "; write a time as h:mm:ss" * (":" in text)
            self._sheet.fail_at(row, column, f"{quoted(cell.strip())} is not a number{hint}")
        return float("".join(text.split()).replace(_OTHER[mark], "").replace(",", "."))

    def _mark(self, column: Column) -> str:
        """A column's decimal mark: by its numbers, by flag, by other columns, or by delimiter."""
        if own := _proved_mark(column) or self._declared:
            return own
        if not any(map(_DOUBTFUL.search, _written(column))):
            return "."
        if len(self._marks_in_sheet) == 1:
            return next(iter(self._marks_in_sheet))
        row, cell = next(
            (row, cell.strip())
            for row, cell in enumerate(column.cells())
            if _DOUBTFUL.search(cell) and (column.known is None or np.isnan(column.known[row]))
        )
        delimiter = self._sheet.delimiter
        if delimiter == "," or ("." in cell and delimiter != ";"):
            remark = f"{shortened(cell)} read as {shortened(cell.replace(',', ''))} (see --decimal)"
            if not any(said.endswith("(see --decimal)") for said in self._sheet.remarks):
                self._sheet.remarks.append(remark)
            return "."
        readings = f"{re.sub('[.,]', '', cell)} or {cell.replace(',', '.')}"
        hint = "give --decimal point or --decimal comma"
        return self._sheet.fail_at(row, column, f"{quoted(cell)} could be {readings}: {hint}")

    @cached_property
    def _marks_in_sheet(self) -> set[str]:
        """The decimal marks that the sheet's columns prove.

        Ids such as 060750479.01 say nothing, nor do coordinates, which come from elsewhere.
        """
        marks = set()
        for column in self._sheet.columns:
            padded = any(map(_LEADING_ZERO.match, column.sample))
            if (
                column.is_numeric
                and column.name
                and not (padded or self._words.is_id_name(column.name))
            ):
                mark, axis = _proved_mark(column), self._words.has_role(column.name, "x", "y")
                if mark and not (axis and mark == "."):
                    marks.add(mark)
        return marks


def _proved_mark(column: Column) -> str | None:
    for block in _written(column):
        found = [(hit.start(), mark) for mark in _OTHER if (hit := _PROOFS[mark].search(block))]
        if found:
            return min(found)[1]
    return None


def _written(column: Column) -> Iterable[str]:
    """The cells that are stored as text, in blocks. Blocks without a mark may be left out."""
    if column.known is None or not column.blocks:
        return (block.text for block in column.blocks if block.holds(".") or block.holds(","))
    pairs = zip(column.cells(), column.known.tolist(), strict=True)
    return [SEPARATOR.join(cell for cell, value in pairs if value != value)]

"""Reads text as words separated by any white space, and names the place of a wrong one."""

import itertools
import re
import reprlib
from typing import NamedTuple, NoReturn

import numpy as np

from coop.inputs.limits import check_table_fits
from coop.protocol.data.arrays import Bools, Floats, Ints
from coop.protocol.data.checks import LARGEST
from coop.protocol.deadline import check_deadline
from coop.protocol.errors import InputError

_WORD = re.compile(r"\S+")
_SPACE = re.compile(r"\s")
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[+-]?[\d.]*,[\d.,]*")
_CHUNK = 1 << 20  # characters between checks of the deadline
_FEW_WORDS = 400  # characters, which are enough for any format's header


class Words:
    def __init__(self, text: str, start: int = 0) -> None:
        self._text = text
        self._next = start
        self._last = start  # where the last word, or run of numbers, began

    def first_line(self) -> list[str]:
        """The first few words on the next line that has any."""
        word = _WORD.search(self._text, self._next)
        start = word.start() if word else len(self._text)
        return self._text[start : start + _FEW_WORDS].partition("\n")[0].split()

    def word(self, what: str) -> str:
        match = _WORD.search(self._text, self._next)
        if match is None:
            self.fail_at_end(f"{what} is missing")
        self._last, self._next = match.span()
        return match.group()

    def number(self, what: str) -> float:
        word = self.word(what)
        if fault := fault_in(word):
            self.fail(f"{what}: {fault}")
        return float(word)

    def count(self, what: str) -> int:
        value = self.number(what)
        if not (value.is_integer() and 1 <= value < 1e18):
            self.fail(f"{what} must be a whole number from 1, not {value:g}")
        return int(value)

    def remaining_numbers(self) -> Floats:
        """Read all the rest as one run of numbers. `fail` can then point at any by its index."""
        text, start, parts = self._text, self._next, [np.empty(0)]
        self._last, self._next = start, len(text)
        while start < len(text):
            if len(parts) > 1:
                check_deadline()
            space = _SPACE.search(text, start + _CHUNK)
            end = space.start() if space else len(text)
            parts.append(self._parse(text[start:end], sum(map(len, parts))))
            start = end
        return np.concatenate(parts)

    def fail(self, cause: str, index: int = 0) -> NoReturn:
        """Fail at the last word read, or at number `index` of the last run."""
        [word] = itertools.islice(_WORD.finditer(self._text, self._last), index, index + 1)
        offset = word.start()
        line, column = self._text.count("\n", 0, offset), offset - self._text.rfind("\n", 0, offset)
        raise InputError(f"line {line + 1}, column {column}: {cause}")

    def refuse(self, wrong: Bools, cause: str, offset: int = 0) -> None:
        """Fail at the first number that is `wrong`. That mask starts at `offset` in the run."""
        if wrong.any():
            self.fail(cause, offset + int(wrong.argmax()))

    def refuse_huge(self, numbers: Floats) -> None:
        for index in np.flatnonzero(np.abs(numbers) > LARGEST)[:1].tolist():
            self.fail(f"{numbers[index]:g} is past the limit of {LARGEST:g}", index)

    def fail_at_end(self, cause: str) -> NoReturn:
        line = self._text.rstrip().count("\n") + 1
        raise InputError(f"line {line}: the file ends early: {cause}")

    def _parse(self, chunk: str, before: int) -> Floats:
        words = chunk.split()
        try:
            values = np.array(words, dtype=np.float64)
            suspects = np.flatnonzero(~np.isfinite(values)).tolist()
        except ValueError:
            suspects = list(range(len(words)))
        for index in range(len(words)) if "_" in chunk else suspects:  # Python reads 1_0 as 10.
            if fault := fault_in(words[index]):
                self.fail(fault, before + index)
        return values


class LineBreaks(NamedTuple):
    """How a text's words are laid out. Each place is that of a word, from 0."""

    n_words: int
    lines: Ints  # where they start
    paragraphs: Ints  # the lines after a blank one, but for the first


def line_breaks(text: str, skipped: int) -> LineBreaks:
    """Where lines and paragraphs start, among the words after the first `skipped`."""
    codes = np.frombuffer(f"\n{text}".encode(errors="replace"), np.uint8)
    is_blank = codes <= ord(" ")
    words = np.flatnonzero(is_blank[:-1] & ~is_blank[1:])[skipped:]
    after_newlines = np.searchsorted(words, np.flatnonzero(codes == ord("\n")))
    lines, newlines = np.unique(after_newlines[after_newlines < len(words)], return_counts=True)
    return LineBreaks(len(words), lines, lines[(newlines > 1) & (lines > 0)])


def check_header_fits(words: Words, columns: int, rows: int) -> None:
    try:
        check_table_fits(columns, rows)
    except InputError as error:
        words.fail(f"the header's {error}")


def as_rows(words: Words, numbers: Floats, rows: int, width: int, noun: str) -> Floats:
    """The numbers as rows of one width, which they must fill exactly."""
    if len(numbers) < rows * width:
        whole, rest = divmod(len(numbers), width)
        words.fail_at_end(
            f"the header promises {rows} {noun}s, "
            f"but {noun} {whole + 1} has {rest} of its {width} numbers"
        )
    if extra := len(numbers) - rows * width:
        words.fail(f"{extra} more numbers after the header's {rows} {noun}s", rows * width)
    return numbers.reshape(rows, width)


def fault_in(word: str) -> str | None:
    """Why a word is not a number, if it is not."""
    shown = reprlib.repr(word)
    if not _NUMBER.fullmatch(word):
        hint = "; write decimals with a point, and no thousands separator"
        return f"{shown} is not a number{hint if _DECIMAL_COMMA.fullmatch(word) else ''}"
    if word[-1] not in "fFyY" and not np.isfinite(float(word)):
        return f"{shown} is too large"
    return None

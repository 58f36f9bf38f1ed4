"""A run of one column's cells, kept as one text: a string for each of millions would not fit."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from coop.protocol.data.arrays import Array, Floats

SEPARATOR = "\0"
_BLANK_CELL = re.compile(rf"{SEPARATOR}\s*{SEPARATOR}")
_WHOLE_NUMBERS = re.compile(rf"[0-9]{{1,18}}(?:{SEPARATOR}[0-9]{{1,18}})*")  # that fit in 64 bits

# The distinct texts in order of appearance, and each cell's place among them.
Factors = tuple[list[str], Array]
Outcome = TypeVar("Outcome")
_THREADS = 3  # that parse a column's blocks, where there are at least as many


class Cells:
    frees_interpreter = False  # while it is parsed

    def __init__(self, text: str) -> None:
        self._text = text

    def __len__(self) -> int:
        return self.text.count(SEPARATOR) + 1

    @property
    def text(self) -> str:
        """The cells, joined by SEPARATOR."""
        return self._text

    def split(self) -> list[str]:
        return self.text.split(SEPARATOR)

    def holds(self, character: str) -> bool:
        return character in self.text

    def has_blank(self) -> bool:
        return bool(_BLANK_CELL.search(f"{SEPARATOR}{self.text}{SEPARATOR}"))

    def factors(self) -> Factors:
        seen: defaultdict[str, int] = defaultdict(itertools.count().__next__)
        cells = self.split()
        codes = np.fromiter(map(seen.__getitem__, cells), np.int32, len(cells))
        return list(seen), codes

    def plain_numbers(self) -> Floats:
        """The cells as numbers with either decimal mark. ValueError if one is anything else."""
        if _WHOLE_NUMBERS.fullmatch(self.text):  # They parse much faster as integers.
            whole = np.loadtxt([self.text], np.int64, delimiter=SEPARATOR, ndmin=1)
            return whole.astype(np.float64)
        return np.array(self.text.replace(",", ".").split(SEPARATOR), np.float64)


def over_blocks(work: Callable[[int], Outcome], blocks: Sequence[Cells]) -> Iterator[Outcome]:
    """Do `work` on each block's index, in order: side by side where that gains anything."""
    if sum(block.frees_interpreter for block in blocks) < _THREADS:
        yield from map(work, range(len(blocks)))
        return
    with ThreadPoolExecutor(_THREADS) as threads:
        yield from threads.map(work, range(len(blocks)))


def packed(cells: Sequence[str]) -> Cells:
    text = SEPARATOR.join(cells)
    if text.count(SEPARATOR) >= len(cells):
        text = SEPARATOR.join(cell.replace(SEPARATOR, "\ufffd") for cell in cells)
    return Cells(text)

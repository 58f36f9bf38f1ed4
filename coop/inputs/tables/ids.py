"""Ids stay text. Two tables are joined by them, forgiving stray spaces and letter case."""

import difflib
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NoReturn, Self

import numpy as np

from coop.inputs.sheets.cells import Factors, packed
from coop.inputs.sheets.sheet import (
    UNCALCULATED,
    UNCALCULATED_CAUSE,
    Column,
    Sheet,
    quoted,
    tidied,
)
from coop.protocol.data.arrays import Array, Ints
from coop.protocol.deadline import check_deadline

_MOST_SEARCHED = 5000  # for a name like a stray one
_CLOSE = 0.6  # difflib's own default for a match that is worth suggesting
_DENSE_KEYS = 8  # Up to so many possible keys for each, ticking them off is quicker than sorting.


def folded(text: str) -> str:
    """An id in the form in which it is compared: tidied, and without case."""
    return tidied(text).casefold()


@dataclass(frozen=True)
class Ids:
    """Some cells that name members, each perhaps many times."""

    sheet: Sheet
    names: list[str]  # distinct, in order of appearance
    codes: Array  # for each cell, its place among the names
    place: Callable[[int], str]  # of a cell

    @classmethod
    def of(cls, sheet: Sheet, column: Column) -> Self:
        return cls._from(sheet, column.factors(), lambda row: sheet.place(row, column))

    @classmethod
    def of_header(cls, sheet: Sheet, columns: Sequence[Column]) -> Self:
        names = packed([column.name for column in columns]).factors()
        return cls._from(sheet, [names], lambda k: sheet.place_in_header(columns[k]))

    @classmethod
    def _from(cls, sheet: Sheet, blocks: Iterable[Factors], place: Callable[[int], str]) -> Self:
        seen: defaultdict[str, int] = defaultdict(itertools.count().__next__)
        parts: list[Array] = []
        for names, codes in blocks:
            if parts:
                check_deadline()
            parts.append(np.fromiter(map(seen.__getitem__, names), np.int32, len(names))[codes])
        return cls(sheet, list(seen), np.concatenate(parts), place).merged(tidied, keep=False)

    def merged(self, key: Callable[[str], str], keep: bool = True) -> Self:
        """The ids with names of one key made one: the first of them or, without `keep`, the key."""
        groups: dict[str, int] = {}
        places = [groups.setdefault(key(name), len(groups)) for name in self.names]
        firsts = np.unique(places, return_index=True)[1].tolist()
        names = [self.names[first] for first in firsts] if keep else list(groups)
        same = len(names) == len(self.names)
        codes = self.codes if same else np.array(places, np.int32)[self.codes]
        return replace(self, names=names, codes=codes)

    def only(self, cells: Ints) -> Self:
        """The ids in some of the cells."""
        used, codes = np.unique(self.codes[cells], return_inverse=True)
        names = [self.names[code] for code in used.tolist()]
        return replace(self, names=names, codes=codes, place=lambda k: self.place(int(cells[k])))

    def name_in(self, cell: int) -> str:
        return self.names[int(self.codes[cell])]

    @cached_property
    def keys(self) -> set[str]:
        return set(map(str.casefold, self.names))

    def overlap(self, other: "Ids") -> float:
        """The share of all their ids that both have (Jaccard's index)."""
        return len(self.keys & other.keys) / len(self.keys | other.keys)

    def fail_at(self, code: int, cause: str) -> NoReturn:
        """Fail at the first cell with this name."""
        if self.names[code] == UNCALCULATED:  # Whatever else is wrong follows from that.
            cause = UNCALCULATED_CAUSE
        self.sheet.fail(f"{self.place(int((self.codes == code).argmax()))}: {cause}")

    def refuse_blank(self, noun: str) -> None:
        if "" in self.names:
            self.fail_at(self.names.index(""), f"the cell is blank, but must name a {noun}")
        if UNCALCULATED in self.names:
            self.fail_at(self.names.index(UNCALCULATED), UNCALCULATED_CAUSE)

    def refuse_repeats(self, noun: str, hint: str = "") -> None:
        self.refuse_blank(noun)
        if repeat := first_repeat(self.codes):
            first, second = repeat
            name = quoted(self.name_in(first))
            cause = f"{noun} {name} is also in {self.place(first)}{hint}"
            self.sheet.fail(f"{self.place(second)}: {cause}")

    def among(self, other: "Ids", noun: str) -> Ints:
        """The place of each name among the other's, which must have it."""
        exact = {name: place for place, name in enumerate(other.names)}
        alike: defaultdict[str, list[int]] = defaultdict(list)
        for name, place in exact.items():
            for spelling in {name.casefold(), _as_r_has_it(name).casefold()}:
                alike[spelling].append(place)
        places = []
        for code, name in enumerate(self.names):
            matches = [exact[name]] if name in exact else alike[name.casefold()]
            if len(matches) != 1:
                self.fail_to_match(code, other, noun)
            places.append(matches[0])
        return np.array(places)

    def fail_to_match(self, code: int, other: "Ids", noun: str) -> NoReturn:
        """Fail because the other lacks this name, and suggest its nearest."""
        name = self.names[code]
        spare = [each for each in other.names if each.casefold() not in self.keys][:_MOST_SEARCHED]
        close = [each for each in spare if name in each or each in name]
        close = difflib.get_close_matches(name, close or spare, n=1, cutoff=0 if close else _CLOSE)
        hint = f"; is it {quoted(close[0])}?" if close else ""
        others = len(self.keys - other.keys) - 1
        more = f", nor are {others:,} more" if others > 0 else ""
        self.fail_at(code, f"{noun} {quoted(name)} is not in {other.sheet.name}{more}{hint}")


def _as_r_has_it(name: str) -> str:
    """A header as R rewrites it: "X1.High.St" for "1 High St"."""
    return "X" * name[:1].isdigit() + re.sub(r"[^\w.]", ".", name)


def pair_keys(one: Array, other: Array) -> Array:
    """A number for each pair of codes."""
    return one.astype(np.int64) * (int(other.max()) + 1) + other


def first_repeat(keys: Array) -> tuple[int, int] | None:
    """The places of the first key that comes a second time."""
    if 0 < len(keys) > keys.max() // _DENSE_KEYS:
        seen = np.zeros(keys.max() + 1, np.bool_)
        seen[keys] = True
        if np.count_nonzero(seen) == len(keys):
            return None
    ordered = np.sort(keys)
    if not (ordered[1:] == ordered[:-1]).any():
        return None
    order = np.argsort(keys, kind="stable")
    second = int(order[1:][ordered[1:] == ordered[:-1]].min())
    return int((keys == keys[second]).argmax()), second

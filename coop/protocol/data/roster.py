"""A problem's sites, customers, resources or jobs: between their positions and their labels."""

import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from coop.protocol.data.arrays import Bools, Ints
from coop.protocol.data.checks import as_list, is_whole
from coop.protocol.errors import InputError
from coop.protocol.wording import counted, first_few, plural

Label = int | str  # a name where there are any, else a position from 0

_LISTED, _TALLIED = 10, 20  # members that an error names, and that a summary does


@dataclass(frozen=True)
class Roster:
    """The members of one kind in a problem: how many there are, and what they are called."""

    noun: str
    count: int
    names: tuple[str, ...] | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return counted(self.count, self.noun)

    def label(self, position: int) -> Label:
        return self.names[position] if self.names else position

    def labels(self, positions: Ints | None = None) -> list[Label]:
        chosen = range(self.count) if positions is None else positions.tolist()
        return [self.label(position) for position in chosen]

    def one(self, position: int) -> str:
        """Names a member in a message: "site 3", or "site 'north'"."""
        return f"{self.noun} {self.label(position)!r}"

    def listing(self, positions: Ints) -> str:
        """Names several members in a message: "customers 'a', 'b' and 12 more"."""
        shown = self.labels(positions[:_LISTED])
        more = f" and {len(positions) - len(shown)} more" if len(positions) > len(shown) else ""
        noun = plural(self.noun) if len(positions) > 1 else self.noun
        return f"{noun} {', '.join(map(repr, shown))}{more}"

    def tally(self, labels: Sequence[Label]) -> str:
        """Counts and names members in a summary: "2 variables: a, b", or "none"."""
        count = counted(len(labels), self.noun)
        return f"{count}: {first_few(labels, _TALLIED)}" if labels else "none"

    def positions(self, what: str, given: object) -> list[int]:
        """The positions of members that are given by position or by name."""
        by_name = {name: position for position, name in enumerate(self.names or ())}
        return [self._position(what, item, by_name) for item in as_list(what, given)]

    def array(self, what: str, given: object) -> Ints:
        """The members' positions as an array. An array of integers always holds positions."""
        plain = isinstance(given, np.ndarray) and given.dtype.kind in "iu"
        chosen = np.array(given if plain else [-1], np.int64)
        if chosen.ndim == 1 and ((chosen >= 0) & (chosen < self.count)).all():
            return chosen
        return np.array(self.positions(what, given), np.int64)

    def mask(self, what: str, given: object) -> Bools:
        """A mask of members that are given by position, by name, or as a boolean mask."""
        count = self.count
        if isinstance(given, np.ndarray) and given.dtype == np.bool_ and given.shape == (count,):
            return given.copy()
        items = [] if given is None else as_list(what, given)
        if items and all(isinstance(item, bool | np.bool_) for item in items):
            if len(items) != count:
                raise InputError(f"{what} is a mask of {len(items)} entries, for {self}")
            return np.array(items)
        if len(items) == count > 2 and all(is_whole(item) and item in (0, 1) for item in items):
            raise InputError(
                f"{what} looks like a mask of 0s and 1s: give booleans, or the {self.noun}s"
            )
        mask = np.zeros(count, np.bool_)
        mask[self.positions(what, items)] = True
        return mask

    def _position(self, what: str, member: Any, by_name: Mapping[str, int]) -> int:
        noun = self.noun
        if isinstance(member, str):
            if member not in by_name:
                raise InputError(f"{what}: no {noun} is named {reprlib.repr(str(member))}")
            return by_name[member]
        if not is_whole(member):
            shown = reprlib.repr(member)
            raise InputError(f"{what}: {shown} is neither a {noun}'s position nor its name")
        position = int(member)
        if by_name.get(str(position), position) != position:
            raise InputError(
                f"{what}: {position} could be a position or a name; give the name as '{position}'"
            )
        if not 0 <= position < self.count:
            raise InputError(
                f"{what}: there is no {noun} {position}; positions run 0 to {self.count - 1}"
            )
        return position

"""Resolution search (Chvátal), generalized to any finite domains (Posta, Ferland and Michelon)."""

from collections import deque
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from coop.protocol.errors import InputError
from coop.search.resolution.path import Clause, Nogood, PathFamily

Variable = TypeVar("Variable", bound=Hashable)


class Resolution:
    def __init__(self, domains: Sequence[int], capacity: int) -> None:
        self.family = PathFamily(domains)
        self.store = NogoodStore(self.family, capacity)

    def recycle(self) -> bool:
        """Take a step with a stored nogood, if one meets the path."""
        if (nogood := self.store.recycle()) is not None:
            self.store.follow(self.family.add(nogood))
        return nogood is not None

    def advance(self, nogood: Nogood) -> None:
        """Take a step with a new nogood."""
        if not self.family.meets(nogood):
            raise InputError("the obstacle's nogood covers none of the solutions that it was given")
        self.store.keep(nogood)
        self.store.follow(self.family.add(nogood))


def resolution_search(
    domains: Mapping[Variable, Iterable[Any]],
    obstacle: Callable[[dict[Variable, list[Any]]], Mapping[Variable, Collection[Any]]],
    *,
    nogoods: int = 1000,
) -> int:
    """Explore every combination of the variables' values. Returns the calls that it took.

    The obstacle is given, for each variable, the values that remain. It returns a nogood: for some
    variables a set of values, such that no solution within those sets is better than the best that
    it has seen. At least one of the solutions that it was given must be within them.
    Up to `nogoods` of its answers are kept, to be used again.
    """
    values = {name: list(domain) for name, domain in domains.items()}
    places = {name: place for place, name in enumerate(values)}
    if not all(values.values()):
        return 0
    search, calls = Resolution([2 ** len(own) - 1 for own in values.values()], nogoods), 0
    while not search.family.complete:
        if search.recycle():
            continue
        remaining = zip(values.items(), search.family.remaining, strict=True)
        answer = obstacle({name: _members(own, mask) for (name, own), mask in remaining})
        if not isinstance(answer, Mapping) or answer.keys() - places.keys():
            raise InputError(f"the obstacle must return values for known variables, not {answer!r}")
        search.advance({places[name]: _mask(values[name], answer[name]) for name in answer})
        calls += 1
    return calls


def _members(domain: list[Any], mask: int) -> list[Any]:
    return [value for bit, value in enumerate(domain) if mask >> bit & 1]


def _mask(domain: list[Any], chosen: Collection[Any]) -> int:
    return sum(1 << bit for bit, value in enumerate(domain) if value in chosen)


class NogoodStore:
    """Nogoods kept for recycling: one that meets the path again saves a call to the obstacle.

    Part k holds those that meet the path's first k levels but not the next. Only the last part is
    ever searched, and a change to the path touches only the parts above it.
    """

    def __init__(self, family: PathFamily, capacity: int) -> None:
        self.parts: list[deque[Nogood]] = [deque()]
        self._family = family
        self._capacity = capacity
        self._size = 0

    def recycle(self) -> Nogood | None:
        """The shortest stored nogood that meets the path."""
        return min(self.parts[-1], key=len, default=None)

    def keep(self, nogood: Nogood) -> None:
        """Store a nogood that meets the path. A full store forgets those farthest from it."""
        self.parts[-1].append(nogood)
        self._size += 1
        if self._size > self._capacity:
            next(part for part in self.parts if part).popleft()
            self._size -= 1

    def follow(self, resolvent: Clause | None) -> None:
        """Sort the parts again after the family takes a nogood. Only its last level is new."""
        family, depth = self._family, len(self._family.levels)
        if family.complete:
            return
        unsettled = [nogood for part in self.parts[depth - 1 :] for nogood in part]
        self.parts[depth - 1 :] = [deque()]
        if resolvent:
            merged: dict[int, int] = {}
            for variable, mask in resolvent:
                merged[variable] = merged.get(variable, mask) & mask
            self.keep(merged)
        self.parts.append(deque())
        for nogood in unsettled:
            self.parts[depth - 1 + family.meets(nogood)].append(nogood)

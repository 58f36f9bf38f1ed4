"""Keeps nogoods for recycling: one that meets the path again saves a call to the obstacle."""

from collections import deque

from coop.search.resolution.path import Clause, Nogood, PathFamily


class NogoodStore:
    """Part k holds those that meet the path's first k levels but not the next.

    Only the last part is ever searched, and a change to the path touches only the parts above it.
    """

    def __init__(self, family: PathFamily, capacity: int) -> None:
        self.parts: list[deque[Nogood]] = [deque()]
        self._family = family
        self._capacity = capacity
        self._size = 0

    def recycle(self) -> Nogood | None:
        """The shortest that meets the path."""
        return min(self.parts[-1], key=len, default=None)

    def keep(self, nogood: Nogood) -> None:
        """It must meet the path. A full store forgets those that are farthest from it."""
        self.parts[-1].append(nogood)
        self._size += 1
        if self._size > self._capacity:
            next(part for part in self.parts if part).popleft()
            self._size -= 1

    def follow(self, resolvent: Clause | None) -> None:
        """Call after each nogood that the family takes. Only its last level is new."""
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

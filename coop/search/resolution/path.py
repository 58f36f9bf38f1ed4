"""The path-like family of resolution search: all that has been explored, as a stack of nogoods.

Each variable has a finite domain, and a set of its values is a bit mask. A *predicate* says that a
variable is in such a set; a *clause* is some predicates, and covers the solutions that meet them
all; a *nogood* is a clause that covers nothing better than the incumbent.

One predicate of each nogood on the stack is *marked*. The *path* holds all the others, and the
complement of each marked one, and so covers only solutions that no nogood does.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

Predicate = tuple[int, int]  # a variable and a mask
Clause = list[Predicate]
Region = list[int]  # a mask for every variable
Nogood = Mapping[int, int]  # masks by variable; of those that it may mark, the last is chosen


class Level(NamedTuple):
    clause: Clause
    marked: Predicate
    added: Clause  # to the path; the complement of the marked one is last
    before: Region  # what the path covered until then


class PathFamily:
    def __init__(self, domains: Sequence[int]) -> None:
        self.levels: list[Level] = []
        self.remaining: Region = list(domains)  # what the path covers
        self.complete = False
        self._domains = list(domains)
        self._depths: dict[Predicate, int] = {}  # of those on the path, from 1
        self._by_variable: list[list[int]] = [[] for _ in domains]  # their masks, in order

    def meets(self, nogood: Nogood) -> bool:
        remaining = self.remaining
        return all(remaining[variable] & mask for variable, mask in nogood.items())

    def add(self, nogood: Nogood) -> Clause | None:
        """Take in a nogood that meets the path. Returns any resolvent that replaced some levels."""
        clause = self._fitted(nogood)
        if any(predicate not in self._depths for predicate in clause):
            self._push(clause)
            return None
        resolvent = self._resolved(clause)
        depth = max((self._depths[predicate] for predicate in resolvent), default=0)
        while len(self.levels) >= max(depth, 1):
            self._pop()
        if depth:
            self._push(resolvent)
        self.complete = not depth
        return resolvent

    def unexplored(self) -> Iterator[Region]:
        """Disjoint regions that hold every solution that may still be better."""
        for level in self.levels:
            region = list(level.before)
            for variable, mask in level.added[:-1]:
                yield [*region[:variable], region[variable] & ~mask, *region[variable + 1 :]]
                region[variable] &= mask
        if not self.complete:
            yield list(self.remaining)

    def settled(self) -> Region:
        """One region that holds all the unexplored ones."""
        return next((level.before for level in self.levels if len(level.added) > 1), self.remaining)

    def _fitted(self, nogood: Nogood) -> Clause:
        """The nogood as a clause, with each predicate that the path implies replaced by its causes.

        Each of the others then splits what the path covers, and may be marked.
        """
        clause = []
        for variable, mask in nogood.items():
            allowed = self._domains[variable]
            if self.remaining[variable] & ~mask:
                clause.append((variable, mask & allowed))
                continue
            for own in self._by_variable[variable]:
                if allowed & ~mask & ~own:
                    clause.append((variable, own))
                    allowed &= own
        return clause

    def _resolved(self, clause: Clause) -> Clause:
        """Resolve a clause with each level whose marked predicate's complement it rests on."""
        resolvent = dict.fromkeys(clause)
        for level in reversed(self.levels):
            if level.added[-1] in resolvent:
                del resolvent[level.added[-1]]
                resolvent |= dict.fromkeys(each for each in level.clause if each != level.marked)
        order = {predicate: place for place, predicate in enumerate(self._depths)}
        return sorted(resolvent, key=order.__getitem__)

    def _push(self, clause: Clause) -> None:
        *others, marked = (predicate for predicate in clause if predicate not in self._depths)
        added = [*others, (marked[0], self._domains[marked[0]] & ~marked[1])]
        self.levels.append(Level(clause, marked, added, self.remaining))
        self.remaining = list(self.remaining)
        for variable, mask in added:
            self._depths[variable, mask] = len(self.levels)
            self._by_variable[variable].append(mask)
            self.remaining[variable] &= mask

    def _pop(self) -> None:
        level = self.levels.pop()
        for predicate in level.added:
            del self._depths[predicate]
            self._by_variable[predicate[0]].pop()
        self.remaining = level.before

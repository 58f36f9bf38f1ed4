"""A covering without its dominated customers and sites, found on a table of booleans.

On a dense covering that is much faster than listing its pairs. The outcome must never change: the
fingerprint of a set-cover question is that of the thinned covering, and a p-center checkpoint may
have fixings for its sites only.
"""

from collections.abc import Callable

import numpy as np

from coop.families.location.model.problem import FacilityLocation
from coop.protocol.data.arrays import Bools, Ints
from coop.protocol.deadline import Resumable

# Another round follows one that leaves at most this share.
_PROGRESS = 0.99
_BLOCK = 256  # rows compared with each other at once, between two yields


def thinned(reaches: Bools, places: FacilityLocation) -> Resumable[tuple[Bools, Bools, Ints]]:
    """Drop a covering's dominated customers and sites, in rounds.

    Returns the rows that remain, a mask of the sites that are closed or dominated, and those rows'
    positions.
    """
    forced = places.forced_open
    reaches = reaches & (forced | ~reaches[:, forced].any(axis=1, keepdims=True))
    sites, rows, size = np.flatnonzero(~places.forced_closed), np.arange(len(reaches)), np.inf
    while 0 < len(sites) < _PROGRESS * size - len(reaches):
        size = len(sites) + len(reaches)
        kept = yield from minimal_rows(reaches.take(sites, axis=1))
        reaches, rows = reaches[kept], rows[kept]
        unbeaten = yield from maximal_rows(reaches.T[sites])
        sites = np.union1d(sites[unbeaten], sites[forced[sites]])
    return reaches, ~np.isin(np.arange(places.n_sites), sites), rows


def minimal_rows(sets: Bools) -> Resumable[Ints]:
    """The rows of which no other is a subset; of equal ones, the first."""
    family = _Family(sets)
    return (yield from _unbeaten(family.sizes, family.subsets))


def maximal_rows(sets: Bools) -> Resumable[Ints]:
    """The rows of which no other is a superset; of equal ones, the first."""
    family = _Family(sets)
    return (yield from _unbeaten(-family.sizes, lambda some, rest: family.subsets(rest, some).T))


def _unbeaten(rank: Ints, beats: Callable[[Ints, Ints], Bools]) -> Resumable[Ints]:
    """The rows that no other beats, found a block at a time in order of rank.

    Beating must be transitive, and nothing may beat what ranks before it.
    """
    order = np.argsort(rank, kind="stable")
    kept = order[:0]
    for start in range(0, len(order), _BLOCK):
        if start:
            yield
        rows = order[start : start + _BLOCK]
        rows = rows[~beats(kept, rows).any(axis=0)]
        kept = np.append(kept, rows[~np.triu(beats(rows, rows), 1).any(axis=0)])
    return np.sort(kept)


class _Family:
    """Sets, as rows of bits."""

    def __init__(self, sets: Bools) -> None:
        self._sets = sets = np.ascontiguousarray(sets)
        self.sizes: Ints = np.count_nonzero(sets, axis=1)
        padded = np.pad(np.packbits(sets, axis=1), ((0, 0), (0, -((sets.shape[1] + 7) // 8) % 8)))
        self._words = np.ascontiguousarray(padded.view(np.uint64).T)
        self._first = sets.argmax(axis=1)
        self._last = sets.shape[1] - 1 - sets[:, ::-1].argmax(axis=1)

    def subsets(self, small: Ints, large: Ints) -> Bools:
        """A table [small, large] of whether the one set lies within the other.

        Two members of each small set rule out most pairs at once.
        """
        members = self._sets[large]
        within: Bools = members.take(self._first[small], 1) & members.take(self._last[small], 1)
        within |= self.sizes[small] == 0
        outer, inner = np.nonzero(within)
        for word in self._words:
            fits = word[small[inner]] & ~word[large[outer]] == 0
            outer, inner = outer[fits], inner[fits]
        within[:] = False
        within[outer, inner] = True
        return within.T

"""In a covering problem, the customers and sites that cannot matter."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from coop.families.location.problem import FacilityLocation
from coop.families.location.service_costs import Table, blocks
from coop.protocol.arrays import Bools, Ints
from coop.protocol.deadline import Job

# Dominance needs the whole table at once, and compares its rows.
_MOST_PAIRS = 1 << 25
# Another round follows one that leaves at most this share.
_PROGRESS = 0.99
_BLOCK = 256
_BLOCKS_PER_PAUSE = 32


def is_affordable(customers: int, sites: int) -> bool:
    return customers * sites <= _MOST_PAIRS


def reach_of(covering: Table, customers: Ints) -> Job[Bools]:
    """[customer, site]: is the pair allowed?"""
    pieces = []
    for number, block in enumerate(blocks(customers, covering.shape[1]), 1):
        pieces.append(covering.rows(block) < np.inf)
        if number % _BLOCKS_PER_PAUSE == 0:
            yield
    return np.concatenate(pieces)


class Reduced(NamedTuple):
    """A least cover of these customers, by these sites, is a least cover of all."""

    reaches: Bools  # [remaining customer, any site]
    sites: Ints


def undominated(reaches: Bools, places: FacilityLocation) -> Job[Reduced]:
    """Every site counts the same, and `places` says which are forced."""
    forced = places.forced_open
    reaches = reaches & (forced | ~reaches[:, forced].any(axis=1, keepdims=True))
    sites, size = np.flatnonzero(~places.forced_closed), np.inf
    while 0 < len(sites) < _PROGRESS * size - len(reaches):
        size = len(sites) + len(reaches)
        reaches = reaches[(yield from minimal_rows(reaches.take(sites, axis=1)))]
        unbeaten = yield from maximal_rows(reaches.T[sites])
        sites = np.union1d(sites[unbeaten], sites[forced[sites]])
    return Reduced(reaches, sites)


def with_stand_ins(cover: FacilityLocation, is_open: Bools, dominated: Bools) -> Bools:
    """For each dominated site, one that reaches all its customers in the reduced `cover`."""
    reaches, swapped = cover.service_costs < np.inf, is_open & ~dominated
    for site in np.flatnonzero(is_open & dominated & reaches.any(axis=0)):
        swapped[(reaches[reaches[:, site]].all(axis=0) & ~cover.forced_closed).argmax()] = True
    return swapped


def minimal_rows(sets: Bools) -> Job[Ints]:
    """The rows of which no other is a subset; of equal ones, the first."""
    family = _Family(sets)
    return (yield from _unbeaten(family.sizes, family.subsets))


def maximal_rows(sets: Bools) -> Job[Ints]:
    family = _Family(sets)
    return (yield from _unbeaten(-family.sizes, lambda some, rest: family.subsets(rest, some).T))


def _unbeaten(rank: Ints, beats: Callable[[Ints, Ints], Bools]) -> Job[Ints]:
    """Beating is transitive, and nothing beats what ranks before it."""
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
        """[small, large]. Two members of each small set rule out most pairs at once."""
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

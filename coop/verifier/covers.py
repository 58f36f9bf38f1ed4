"""The proof system of covering: how many sites does it take to give some customers one each?"""

from typing import NamedTuple

import numpy as np

from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Bools, Fixings, Ints
from coop.verifier.exact import NO_PLAN, ONE, PLACES, amount, require, total
from coop.verifier.instance import Instance
from coop.verifier.tree import ProofSystem, Prove

_SCALE = 32  # Multipliers are in ticks of 2**-32, from 0 to 1.
_MOST_CELLS = 1 << 26  # of rows by sites, which limits the memory that a file can ask for


class Cover(NamedTuple):
    """A region of covers. Each has the size `settled`, plus its open sites that are `counted`."""

    states: Fixings
    branch_rows: tuple[Ints, ...]  # further rows: one site of each must open
    counted: Bools
    settled: int


class Covers(ProofSystem[Cover]):
    def __init__(self, instance: Instance, radius: float | None, numbers: Ints) -> None:
        """With a radius the question is p-center. `numbers` has the rows and the sites to close."""
        self._instance, self._radius, states = instance, radius, instance.states.copy()
        require(len(numbers) and 0 <= numbers[0] < len(numbers), "the rows are missing")
        rows, closed = np.split(numbers[1:], numbers[:1])
        self._chosen = _members(rows, instance.n_customers)
        require((self._chosen.sum() + 1) * len(states) <= _MOST_CELLS, "there are too many rows")
        within = self._chosen[instance.customers]
        own = instance.only(within if radius is None else within & (instance.costs <= radius))
        reaches = np.zeros((self._chosen.sum(), len(states)), np.bool_)
        reaches[self._chosen.cumsum()[own.customers] - 1, own.sites] = True

        # Another site can stand in for each that is closed, and a row's only site must open.
        closed = _members(closed, len(states)) & (states == FREE)
        states[closed] = CLOSED
        left = reaches & (states != CLOSED)
        bits = np.packbits(left, axis=1)
        for served in reaches.T[closed & reaches.any(axis=0)]:
            require(np.bitwise_and.reduce(bits[served]).any(), "a closed site is not dominated")
        states[left[left.sum(axis=1) == 1].argmax(axis=1)] = OPEN
        self._rows = tuple(np.flatnonzero(row) for row in left)
        self.root = Cover(states, (), np.ones(len(states), np.bool_), 0)

    def size(self, region: Cover) -> int:
        return 2 * len(region.states) + sum(8 + sites.nbytes for sites in region.branch_rows)

    def plain(self, region: Cover) -> int:
        usable = region.states != CLOSED
        if not all(usable[sites].any() for sites in self._rows + region.branch_rows):
            return NO_PLAN
        return (region.settled + int(region.counted[region.states == OPEN].sum())) * ONE

    def bound(self, region: Cover, numbers: Ints) -> tuple[int, Cover, int]:
        require(
            len(numbers) and 0 <= numbers[0] <= len(numbers[1:]) // 2, "multipliers are missing"
        )
        chosen, shares, fixings = np.split(numbers[1:], [numbers[0], 2 * numbers[0]])
        rows, states, free = self._rows + region.branch_rows, region.states, region.states == FREE
        require(_members(chosen, len(rows)).sum() == len(chosen), "a row comes twice")
        require(((shares >= 0) & (shares <= 1 << _SCALE)).all(), "multipliers too large")
        own = [rows[row] for row in chosen.tolist()]
        reduced = region.counted.astype(np.int64) << _SCALE
        paid = shares.repeat([len(sites) for sites in own])
        np.subtract.at(reduced, np.concatenate([chosen[:0], *own]), paid)
        taken = (states == OPEN) | (free & (reduced < 0))
        ticks = (region.settled << _SCALE) + sum(shares.tolist()) + sum(reduced[taken].tolist())

        sites, values, states = (fixings >> 1).cumsum(), fixings & 1, states.copy()
        require(free[_members(sites, len(free))].all(), "a fixing is not of a free site")
        states[sites] = values
        rises = np.maximum(np.where(values == OPEN, -reduced[sites], reduced[sites]), 0)
        excluded = (ticks + int(rises.min())) << (PLACES - _SCALE) if len(sites) else NO_PLAN
        return ticks << (PLACES - _SCALE), region._replace(states=states), excluded

    def split(self, region: Cover, numbers: Ints) -> tuple[Cover, Cover]:
        """Split on a group of sites: none of them opens, or at least one does."""
        group, states = _members(numbers, len(region.states)), region.states
        require((states[group] == FREE).all(), "a split is not on a free site")
        none = region._replace(states=np.where(group, CLOSED, states))
        if len(numbers) == 1:
            return none, region._replace(states=np.where(group, OPEN, states))
        return none, region._replace(branch_rows=(*region.branch_rows, np.flatnonzero(group)))

    def parts(self, region: Cover, numbers: Ints, prove: Prove) -> tuple[int, Cover]:
        """Replay a lemma on how many of a group of sites must open. They then count no more."""
        group = _members(numbers, len(region.states))
        bound = prove(self, region._replace(counted=region.counted & group, settled=0))
        needed = min(-(-bound // ONE), len(group) + 1)
        rest = region._replace(counted=region.counted & ~group, settled=region.settled + needed)
        return rest.settled * ONE, rest

    def conclude(self, bound: int) -> int:
        instance, needed = self._instance, -(-bound // ONE)
        if self._radius is not None:  # If too many are needed, a row's customer is farther away.
            beyond = self._chosen[instance.customers] & (instance.costs > self._radius)
            least = float(instance.costs.min(where=beyond, initial=np.inf))
            return amount(least) if needed > instance.most else -NO_PLAN
        states, optional = instance.states, np.sort(instance.opening[instance.states == FREE])
        further = needed - int((states == OPEN).sum())
        if further > len(optional):
            return NO_PLAN
        return instance.floor(states) + total(optional[: max(further, 0)].clip(0))


def _members(numbers: Ints, count: int) -> Bools:
    require(((numbers >= 0) & (numbers < count)).all(), "a site or customer does not exist")
    return np.bincount(numbers, minlength=count) > 0

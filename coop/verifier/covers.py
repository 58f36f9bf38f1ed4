"""The rules of covering: how many sites does it take to give some customers one each?"""

from typing import NamedTuple

import numpy as np

from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Bools, Fixings, Ints
from coop.verifier.exact import NO_PLAN, ONE, PLACES, amount, require, total
from coop.verifier.instance import Instance
from coop.verifier.rules import Prove, Rules, members

_SCALE = 32  # Multipliers are in ticks of 2**-32, from 0 to 1.
_MOST_CELLS = 1 << 26


class Cover(NamedTuple):
    """A cover's size is `settled`, and 1 for each open site that is `counted`."""

    states: Fixings
    demands: tuple[Ints, ...]  # further rows: one site of each must open
    counted: Bools
    settled: int


class Covers(Rules[Cover]):
    def __init__(self, instance: Instance, radius: float | None, numbers: Ints) -> None:
        """With a radius the question is p-center. `numbers` has the rows and the sites to close."""
        self._instance, self._radius, states = instance, radius, instance.states.copy()
        require(len(numbers) and 0 <= numbers[0] < len(numbers), "the rows are missing")
        rows, closed = np.split(numbers[1:], numbers[:1])
        self._chosen = members(rows, instance.n_customers)
        require((self._chosen.sum() + 1) * len(states) <= _MOST_CELLS, "there are too many rows")
        within = self._chosen[instance.customers]
        own = instance.only(within if radius is None else within & (instance.costs <= radius))
        reaches = np.zeros((self._chosen.sum(), len(states)), np.bool_)
        reaches[self._chosen.cumsum()[own.customers] - 1, own.sites] = True

        # Another site can stand in for each that is closed, and a row's only site must open.
        closed = members(closed, len(states)) & (states == FREE)
        states[closed] = CLOSED
        left = reaches & (states != CLOSED)
        bits = np.packbits(left, axis=1)
        for served in reaches.T[closed & reaches.any(axis=0)]:
            require(np.bitwise_and.reduce(bits[served]).any(), "a closed site is not dominated")
        states[left[left.sum(axis=1) == 1].argmax(axis=1)] = OPEN
        self._rows = tuple(np.flatnonzero(row) for row in left)
        self.root = Cover(states, (), np.ones(len(states), np.bool_), 0)

    def size(self, region: Cover) -> int:
        return 2 * len(region.states) + sum(8 + sites.nbytes for sites in region.demands)

    def plain(self, region: Cover) -> int:
        usable = region.states != CLOSED
        if not all(usable[sites].any() for sites in self._rows + region.demands):
            return NO_PLAN
        return (region.settled + int(region.counted[region.states == OPEN].sum())) * ONE

    def bound(self, region: Cover, numbers: Ints) -> tuple[int, Cover, int]:
        require(
            len(numbers) and 0 <= numbers[0] <= len(numbers[1:]) // 2, "multipliers are missing"
        )
        chosen, shares, fixings = np.split(numbers[1:], [numbers[0], 2 * numbers[0]])
        rows, states, free = self._rows + region.demands, region.states, region.states == FREE
        require(members(chosen, len(rows)).sum() == len(chosen), "a row comes twice")
        require(((shares >= 0) & (shares <= 1 << _SCALE)).all(), "multipliers too large")
        own = [rows[row] for row in chosen.tolist()]
        reduced = region.counted.astype(np.int64) << _SCALE
        paid = shares.repeat([len(sites) for sites in own])
        np.subtract.at(reduced, np.concatenate([chosen[:0], *own]), paid)
        taken = (states == OPEN) | (free & (reduced < 0))
        ticks = (region.settled << _SCALE) + sum(shares.tolist()) + sum(reduced[taken].tolist())

        sites, values, states = (fixings >> 1).cumsum(), fixings & 1, states.copy()
        require(free[members(sites, len(free))].all(), "a fixing is not of a free site")
        states[sites] = values
        rises = np.maximum(np.where(values == OPEN, -reduced[sites], reduced[sites]), 0)
        excluded = (ticks + int(rises.min())) << (PLACES - _SCALE) if len(sites) else NO_PLAN
        return ticks << (PLACES - _SCALE), region._replace(states=states), excluded

    def split(self, region: Cover, numbers: Ints) -> tuple[Cover, Cover]:
        """None of these sites opens, or one does at least."""
        group, states = members(numbers, len(region.states)), region.states
        require((states[group] == FREE).all(), "a split is not on a free site")
        none = region._replace(states=np.where(group, CLOSED, states))
        if len(numbers) == 1:
            return none, region._replace(states=np.where(group, OPEN, states))
        return none, region._replace(demands=(*region.demands, np.flatnonzero(group)))

    def parts(self, region: Cover, numbers: Ints, prove: Prove) -> tuple[int, Cover]:
        """A lemma shows how many of these sites open at least. From then on they do not count."""
        group = members(numbers, len(region.states))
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

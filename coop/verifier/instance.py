"""A question as plain arrays, to be minimised. Jobs count as customers, and resources as sites."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Array, Bools, Fixings, Floats, Ints
from coop.verifier.exact import NO_PLAN, ONE, amount, total

# Costs may have a common step if they are this near, as a share of the largest, to decimals of so
# many places. It is only a guess: what they are off by is then allowed for in full.
_NEAR, _MOST_DECIMALS = 2.0**-45, 6
BLOCK_PAIRS = 2**20

PerPair = Callable[["Instance"], Array]


@dataclass(frozen=True)
class Instance:
    n_customers: int
    # The allowed pairs, by site and then by customer.
    customers: Ints
    sites: Ints
    costs: Floats
    opening: Floats
    states: Fixings  # per site: FREE, or forced OPEN or CLOSED
    fewest: int  # open sites
    most: int
    is_shared: bool = False  # May a plan pay for parts of pairs?

    def only(self, kept: Bools) -> Self:
        """The instance with only these pairs."""
        pairs = {name: getattr(self, name)[kept] for name in ("customers", "sites", "costs")}
        return self if kept.all() else replace(self, **pairs)

    @cached_property
    def undominated(self) -> Self:
        """The instance without the pairs that cost more than to open another site and go there."""
        unlimited = self.most >= np.count_nonzero(self.states != CLOSED)
        to_open = np.maximum(self.opening, 0) if unlimited else np.inf
        surcharge = np.where(self.states == OPEN, 0.0, to_open)
        # A float above a rounded sum is above the exact sum too.
        limits = self.least(lambda block: block.costs + surcharge[block.sites])
        return self.where(lambda block: block.costs <= limits[block.customers])

    def blocks(self) -> Iterator["Instance"]:
        """The instance in parts, so that no step needs a second array as long as all the pairs."""
        for first in range(0, max(len(self.costs), 1), BLOCK_PAIRS):
            own = slice(first, first + BLOCK_PAIRS)
            pairs = {name: getattr(self, name)[own] for name in ("customers", "sites", "costs")}
            yield replace(self, **pairs)

    def where(self, test: PerPair) -> Self:
        return self.only(np.concatenate(list(map(test, self.blocks()))))

    def least(self, values: PerPair = lambda block: block.costs) -> Floats:
        """Each customer's least value among its pairs; inf if it has none."""
        least = np.full(self.n_customers, np.inf)
        for block in self.blocks():
            np.minimum.at(least, block.customers, values(block))
        return least

    def cheapest_at(self, usable: Bools) -> Floats:
        return self.least(lambda block: np.where(usable[block.sites], block.costs, np.inf))

    def greatest_sum(self, of_costs: Callable[[Floats], Floats]) -> int:
        """An upper bound on the sum of this function of its costs, over any plan or part of one."""
        of_pairs = -self.least(lambda block: -of_costs(block.costs))
        return total(np.maximum(np.append(of_pairs, of_costs(self.opening)), 0))

    @cached_property
    def negatives(self) -> int:
        return self.greatest_sum(np.negative)

    @cached_property
    def is_whole(self) -> bool:
        return not any(_off(each).any() for each in self._all_costs())

    def _all_costs(self) -> Iterator[Floats]:
        yield self.opening
        yield from (block.costs for block in self.blocks())

    def sharpened(self, bound: int) -> int:
        """A bound raised to the next cost that a plan can have."""
        if bound > self._ceiling:
            return NO_PLAN
        per_one, first, step, error = self._lattice
        steps = -((first - bound * per_one + error) // step)
        return max(bound, (first + steps * step - error) // per_one)

    @cached_property
    def _ceiling(self) -> int:
        return total(-self.least(lambda block: -block.costs)) + total(self.opening.clip(0))

    @cached_property
    def _lattice(self) -> tuple[int, int, int, int]:
        """The values that a plan's cost can take, as (per_one, first, step, error).

        A cost times `per_one` is within `error` of `first` plus a multiple of `step`.
        """
        near = _NEAR * max(np.abs(each).max(initial=0) for each in self._all_costs())
        for per_one in (10**decimals for decimals in range(_MOST_DECIMALS + 1)):
            offs = (_off(each * per_one).max(initial=0) for each in self._all_costs())
            if all(off <= near * per_one for off in offs):
                break
        else:
            return 1, 0, 1, 0
        rounding = 2.0**-51 * per_one * (per_one > 1)  # Unless it is by 1, the product is rounded.
        error = self.greatest_sum(lambda costs: _off(costs * per_one) + rounding * np.abs(costs))
        base = np.rint(np.nan_to_num(self.least(), posinf=0) * per_one)
        step = int(np.gcd.reduce(_as_integers(np.rint(self.opening * per_one))))
        for block in self.blocks():
            whole = (
                _as_integers(np.rint(block.costs * per_one)) - _as_integers(base)[block.customers]
            )
            step = math.gcd(step, int(np.gcd.reduce(whole)))
        return per_one, total(base), max(step, 1) * ONE, error

    def is_close(self, bound: int, cost: int) -> bool:
        """Does the bound reach the cost: as far as a float64 can tell, or if real to 1e-7?"""
        if self.is_whole and not self.is_shared:
            return bound >= cost - (abs(cost) >> 50) * (abs(cost) >= amount(2.0**53))
        # Decimals that cancel to 0 do not quite do so as floats.
        sizes = map(np.abs, self._all_costs())
        smallest = amount(min(each.min(where=each > 0, initial=1) for each in sizes))
        return bound >= cost - max(abs(cost), smallest) // 10**7

    def counts(self, states: Fixings) -> range:
        """How many of the free sites may open."""
        n_open, n_free = int((states == OPEN).sum()), int((states == FREE).sum())
        return range(max(self.fewest - n_open, 0), min(self.most - n_open, n_free) + 1)

    def floor(self, states: Fixings) -> int:
        """The plain bound: each customer at its cheapest site, and no site open needlessly."""
        cheapest = self.cheapest_at(states != CLOSED)
        if not self.counts(states) or np.isinf(cheapest).any():
            return NO_PLAN
        paid = (states == OPEN) | ((states == FREE) & (self.opening < 0))
        return total(cheapest) + total(self.opening[paid])


def _off(values: Floats) -> Floats:
    return np.abs(values - np.rint(values))


def _as_integers(values: Floats) -> Array:
    if np.abs(values).max(initial=0) < 2.0**62:
        return values.astype(np.int64)
    return np.array([int(value) for value in values.tolist()], object)

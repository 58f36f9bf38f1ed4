"""A question as plain arrays, to be minimised. Jobs count as customers, and resources as sites."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Array, Bools, Fixings, Floats, Ints
from coop.verifier.exact import NO_PLAN, ONE, amount, total

# Costs may have a common step if they are this near, as a share of the largest, to decimals of so
# many places. It is only a guess: what they are off by is then allowed for in full.
_NEAR, _MOST_DECIMALS = 2.0**-45, 6
_FIRST_FEW = 99  # costs are tried first, since they rule out most guesses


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
        return self.only(
            self.costs <= self.least(self.costs + surcharge[self.sites])[self.customers]
        )

    def least(self, values: Array) -> Floats:
        """Each customer's least value among its pairs; inf if it has none."""
        least = np.full(self.n_customers, np.inf)
        np.minimum.at(least, self.customers, values)
        return least

    def cheapest_at(self, usable: Bools) -> Floats:
        return self.least(np.where(usable[self.sites], self.costs, np.inf))

    def greatest_sum(self, of_pairs: Floats, of_sites: Floats) -> int:
        """An upper bound on the sum of these values over any plan, or over any part of one."""
        return total(np.maximum(np.append(-self.least(-of_pairs), of_sites), 0))

    @cached_property
    def negatives(self) -> int:
        return self.greatest_sum(-self.costs, -self.opening)

    @cached_property
    def is_whole(self) -> bool:
        return all(np.array_equal(each, np.rint(each)) for each in (self.costs, self.opening))

    def sharpened(self, bound: int) -> int:
        """A bound raised to the next cost that a plan can have."""
        if bound > self._ceiling:
            return NO_PLAN
        per_one, first, step, error = self._lattice
        steps = -((first - bound * per_one + error) // step)
        return max(bound, (first + steps * step - error) // per_one)

    @cached_property
    def _ceiling(self) -> int:
        return total(-self.least(-self.costs)) + total(self.opening.clip(0))

    @cached_property
    def _lattice(self) -> tuple[int, int, int, int]:
        """The values that a plan's cost can take, as (per_one, first, step, error).

        A cost times `per_one` is within `error` of `first` plus a multiple of `step`.
        """
        values = np.append(self.costs, self.opening)
        pairs, near = len(self.costs), _NEAR * np.abs(values).max()
        for per_one in (10**decimals for decimals in range(_MOST_DECIMALS + 1)):
            parts = values[:_FIRST_FEW], values
            if all(_off(part * per_one).max() <= near * per_one for part in parts):
                break
        else:
            return 1, 0, 1, 0
        values *= per_one
        # Unless it was by 1, that product was rounded too.
        off = _off(values) + (2.0**-51 * np.abs(values) if per_one > 1 else 0)
        error = self.greatest_sum(off[:pairs], off[pairs:]) if off.any() else 0
        base = np.nan_to_num(self.least(np.rint(values, out=values)[:pairs]), posinf=0)
        whole = _as_integers(values)
        whole[:pairs] -= _as_integers(base).astype(whole.dtype)[self.customers]
        return per_one, total(base), max(int(np.gcd.reduce(whole)), 1) * ONE, error

    def is_close(self, bound: int, cost: int) -> bool:
        """Does the bound reach the cost: as far as a float64 can tell, or if real to 1e-7?"""
        if self.is_whole and not self.is_shared:
            return bound >= cost - (abs(cost) >> 50) * (abs(cost) >= amount(2.0**53))
        # Decimals that cancel to 0 do not quite do so as floats.
        sizes = np.abs(np.append(self.costs, self.opening))
        smallest = amount(sizes.min(where=sizes > 0, initial=1))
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

"""The proof system of location with rows over the sites, and with capacities for split demand.

A region is each site's state, or None if it has no plan. Bounds are worked out in floats, and then
lowered by more than all their roundings can have added.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Bools, Fixings, Floats, Ints
from coop.verifier.exact import NO_PLAN, amount, as_floats, require, total
from coop.verifier.instance import Instance
from coop.verifier.tree import ProofSystem

_ROUNDOFF = 2.0**-52
# A row with fractions, a customer's shares and a load may each be off by this share.
_TOLERANCE = 1e-9
_DECIMALS = 2.0**-45  # Floats pass a capacity by less, if they fit it as decimals.

Region = Fixings | None


class Limits(NamedTuple):
    rows: Floats  # [row, site]
    lower: Floats
    upper: Floats
    keeps_rules: Callable[[Bools], bool]
    demands: Floats
    capacities: Floats | None


class LimitedSites(ProofSystem[Region]):
    def __init__(self, instance: Instance, limits: Limits) -> None:
        self.root, self._instance, self._limits = instance.states, instance, limits
        rows, sides = limits.rows, np.array([limits.lower, limits.upper])
        sizes, finite = np.abs(rows), np.where(np.isinf(sides), 0, sides)
        exact = ~(rows % 1).any(axis=1) & ~(finite % 1).any(axis=0) & (sizes.sum(axis=1) < 2**50)
        leeway = 1.5 * _TOLERANCE * np.maximum(sizes.max(axis=1), np.abs(finite)) * ~exact
        self._lower, self._upper = limits.lower - leeway[0], limits.upper + leeway[1]
        capacities = (
            np.full(rows.shape[1], np.inf) if limits.capacities is None else limits.capacities
        )
        self._rooms = np.minimum(capacities, 2 * limits.demands.sum()) * (1 + _DECIMALS)
        self._least = np.abs(np.nan_to_num(instance.least(), posinf=0))

    def size(self, region: Region) -> int:
        return len(self._instance.states)

    def plain(self, region: Region) -> int:
        if (region := self._propagated(region)) is None:
            return NO_PLAN
        is_broken = FREE not in region and not self._limits.keeps_rules(region == OPEN)
        largest = np.sort(self._rooms[region == FREE])[::-1][
            : max(self._instance.counts(region), default=0)
        ]
        room = math.fsum([*largest.tolist(), *self._rooms[region == OPEN].tolist()])
        is_broken |= room < math.fsum(self._limits.demands.tolist())
        return NO_PLAN if is_broken else self._instance.floor(region)

    def bound(self, region: Region, numbers: Ints) -> tuple[int, Region, int]:
        instance, count = self._instance, numbers.item(0) if len(numbers) else -1
        ends = np.cumsum([1, count, 2 * instance.n_customers, 2 * len(instance.states), 2 * count])
        require(count >= 0 and len(numbers) >= ends[-1], "multipliers are missing")
        _, rows, *written, fixings = np.split(numbers, ends)
        require(((rows >= 0) & (rows < len(self._lower))).all(), "there is no such row")
        if (region := self._propagated(region)) is None or not instance.counts(region):
            return NO_PLAN, None, NO_PLAN
        bound, forced = self._relaxed(region, rows, *map(as_floats, written))
        region, excluded = region.copy(), NO_PLAN
        for site, state in zip(
            (fixings >> 1).cumsum().tolist(), (fixings & 1).tolist(), strict=True
        ):
            require(0 <= site < len(region), "a fixing is not of a site")
            if region[site] == 1 - state:
                return bound, None, min(excluded, bound)
            if region[site] == FREE:
                region[site], excluded = state, min(excluded, amount(forced[1 - state, site]))
        return bound, region, excluded

    def split(self, region: Region, numbers: Ints) -> tuple[Region, Region]:
        site = numbers.item(0) if len(numbers) == 1 else -1
        require(0 <= site < len(self._instance.states), "a split is not on a site")

        def part(state: int) -> Region:
            if region is None or region[site] == 1 - state:
                return None
            return np.where(np.arange(len(region)) == site, state, region).astype(np.int8)

        return part(CLOSED), part(OPEN)

    def conclude(self, bound: int) -> int:
        sharpened = self._instance.sharpened(bound)
        return bound if self._instance.is_shared and sharpened < NO_PLAN else sharpened

    def _propagated(self, region: Region) -> Region:
        """The region with each site fixed that would otherwise break a row."""
        rows, sizes = self._limits.rows, np.abs(self._limits.rows)
        while region is not None:
            free, fixed = region == FREE, rows @ (region == OPEN)
            below = (self._upper - fixed - rows.clip(max=0) @ free)[:, None]
            above = (fixed + rows.clip(0) @ free - self._lower)[:, None]
            high, low = sizes > below, sizes > above
            closed = free & ((high & (rows > 0)) | (low & (rows < 0))).any(axis=0)
            opened = free & ((high & (rows < 0)) | (low & (rows > 0))).any(axis=0)
            if min(below.min(), above.min()) < 0 or (closed & opened).any():
                return None
            if not (closed | opened).any():
                break
            region = np.select([closed, opened], [CLOSED, OPEN], region).astype(np.int8)
        return region

    def _relaxed(
        self, region: Fixings, rows: Ints, multipliers: Floats, tolls: Floats, prices: Floats
    ) -> tuple[int, Floats]:
        """The Lagrangian bound, and the same [state, site] with a free site in that state."""
        instance, limits, free = self._instance, self._limits, region == FREE
        require(
            (tolls >= 0).all() and not (limits.capacities is None and tolls.any()),
            "a toll is wrong",
        )
        sides = np.where(prices > 0, self._upper[rows], self._lower[rows])
        require(np.isfinite(sides).all(), "a row's price has the wrong sign")
        offers = multipliers[instance.customers] - instance.costs
        offers -= tolls[instance.sites] * limits.demands[instance.customers]
        paid = np.bincount(instance.sites, offers.clip(0), len(region)) + tolls * self._rooms
        values = instance.opening + prices @ limits.rows[rows] - paid
        sizes = np.abs(instance.opening) + np.abs(prices) @ np.abs(limits.rows[rows]) + paid
        size = 2 * (np.abs(multipliers) + self._least).sum() + np.abs(prices) @ np.abs(sides)
        size += sizes[region != CLOSED].sum()
        counts, ranked = instance.counts(region), np.sort(values[free])
        taken = min(max(int((ranked < 0).sum()), counts[0]), counts[-1])
        bound = (
            multipliers.sum() - prices @ sides + values[region == OPEN].sum() + ranked[:taken].sum()
        )
        bound -= 2 * (len(multipliers) + len(region) + len(rows) + 8) * _ROUNDOFF * size
        require(np.isfinite(bound), "multipliers too large")
        last, following = np.concatenate([[-np.inf], ranked, [np.inf]])[taken : taken + 2]
        pushed_out = last if taken == counts[-1] else max(last, 0)
        drawn_in = following if taken == counts[0] else min(following, 0)
        return amount(float(bound)), bound + np.array(
            [drawn_in - values, values - pushed_out]
        ).clip(0)


def cost_of_flows(instance: Instance, limits: Limits, is_open: Bools, flows: Floats) -> int:
    """Check and cost flows, each of which is a customer, a site and a share."""
    assert limits.capacities is not None
    require(len(flows) % 3 == 0, "the plan is not valid")
    (who, where, shares), count = flows.reshape(-1, 3).T, instance.n_customers
    known = np.isin(who, np.arange(count)) & np.isin(where, np.flatnonzero(is_open))
    require((known & (shares > 0)).all(), "the plan has a flow that cannot be")
    customers, sites = who.astype(np.int64), where.astype(np.int64)
    codes = np.append(instance.sites * count + instance.customers, -1)
    order = np.argsort(codes)
    pairs = order[np.searchsorted(codes[order], sites * count + customers).clip(max=len(codes) - 1)]
    require(
        (codes[pairs] == sites * count + customers).all(), "the plan has a pair that is not allowed"
    )
    served = np.bincount(customers, shares, count)
    require((np.abs(served - 1) <= _TOLERANCE).all(), "the plan leaves a customer unserved")
    loads = np.bincount(sites, shares * limits.demands[customers], len(is_open))
    leeway = _TOLERANCE * np.maximum(limits.capacities, limits.demands.sum() / 1000)
    require((loads <= limits.capacities + leeway).all(), "the plan passes a capacity")
    terms = zip(instance.costs[pairs].tolist(), shares.tolist(), strict=True)
    return total(instance.opening[is_open]) + int(
        sum(amount(cost) * Fraction(share) for cost, share in terms)
    )

"""Which sites cover which customers, as kernels read it."""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.uncapacitated.presolve.instance import Instance, is_covering
from coop.families.location.engines.uncapacitated.presolve.shortlists import owners
from coop.protocol.data.arrays import FREE, OPEN, Array, Bools, Fixings, Indices

# A site must cost this share of all costs together, or sums could not tell one more site.
_LEAST_PRICE = 1e-9


class Pattern(NamedTuple):
    """A covering's sparse matrix, by customer and by site.

    Customer k has `sites[site_starts[k]:site_starts[k + 1]]`, and likewise the other way.
    """

    site_starts: Indices
    sites: Indices
    customer_starts: Indices
    customers: Indices
    origins: Indices  # each customer's number before any were left out


def pattern_of(customers: Array, sites: Array, n_sites: int) -> Pattern:
    """Build a pattern from pairs in the order of their customers, who are numbered afresh."""
    first = np.diff(customers, prepend=-1) != 0
    rows = first.cumsum() - 1
    by_site = np.argsort(sites.astype(np.min_scalar_type(n_sites)), kind="stable")
    customer_starts = np.append(0, np.bincount(sites, minlength=n_sites).cumsum())
    parts = np.append(np.flatnonzero(first), len(first)), sites, customer_starts, rows[by_site]
    return Pattern(*(part.astype(np.uint32) for part in (*parts, customers[first])))


def listed_pattern(instance: Instance) -> Pattern:
    parts = *instance.by_customer[:2], *instance.by_site[:2]
    origins = np.arange(len(instance.cheapest), dtype=np.uint32)
    return Pattern(*(part.copy() for part in (*parts, origins)))


def restricted(pattern: Pattern, fixed: Fixings, among: Bools | None = None) -> Pattern | None:
    """The residual covering: free sites, and customers with no open one. None if one has none."""
    if among is None and (fixed == FREE).all():
        return pattern
    customers, values = owners(pattern.site_starts), fixed[pattern.sites]
    needy = np.ones(len(pattern.site_starts) - 1, np.bool_) if among is None else among.copy()
    needy[customers[values == OPEN]] = False
    kept = needy[customers] & (values == FREE)
    rest = pattern_of(pattern.origins[customers[kept]], pattern.sites[kept], len(fixed))
    return rest if len(rest.site_starts) - 1 == needy.sum() else None


def is_cover(pattern: Pattern, is_open: Bools) -> bool:
    return bool(np.logical_or.reduceat(is_open[pattern.sites], pattern.site_starts[:-1]).all())


class Counting(NamedTuple):
    """Converts between a cover's size and its cost: `floor`, and `price` for each unforced site."""

    floor: float
    price: float
    forced: int

    def cost(self, count: float) -> float:
        return self.floor + self.price * (count - self.forced)

    def most_sites(self, cutoff: float) -> int:
        """The size of the largest cover that costs no more than the cutoff."""
        return self.forced + int((cutoff - self.floor) // self.price)


def counting_of(instance: Instance) -> Counting | None:
    """How an instance's cost follows from its number of open sites; None if more matters."""
    costs = instance.opening[instance.fixed == FREE]
    unlimited = instance.min_open <= 1 and instance.max_open >= len(instance.opening)
    alike = costs.size and costs.min() == costs.max() > 0
    if not (unlimited and alike and is_covering(instance)):
        return None
    if costs[0] < _LEAST_PRICE * (np.abs(instance.opening).sum() + np.abs(instance.cheapest).sum()):
        return None
    return Counting(instance.floor, float(costs[0]), int((instance.fixed == OPEN).sum()))

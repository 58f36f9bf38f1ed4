"""Which sites cover which customers, as kernels read it."""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.uncapacitated.presolve.instance import Instance, is_covering
from coop.families.location.engines.uncapacitated.presolve.shortlists import owners
from coop.protocol.data.arrays import FREE, OPEN, Array, Bools, Fixings, Indices


class Pattern(NamedTuple):
    """Customer k has `sites[site_starts[k]:site_starts[k + 1]]`, and likewise the other way."""

    site_starts: Indices
    sites: Indices
    customer_starts: Indices
    customers: Indices
    origins: Indices  # each customer's number before any were left out


def pattern_of(customers: Array, sites: Array, n_sites: int) -> Pattern:
    """From pairs in the order of their customers, who are numbered afresh."""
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
    """To the free sites, and the customers who have no open one. None if one is left with none."""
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
    """A cover costs `floor`, and `price` for each site that is not forced open."""

    floor: float
    price: float
    forced: int

    def cost(self, count: float) -> float:
        return self.floor + self.price * (count - self.forced)

    def most_sites(self, cutoff: float) -> int:
        """In a cover that costs no more."""
        return self.forced + int((cutoff - self.floor) // self.price)


def counting_of(instance: Instance) -> Counting | None:
    """None unless this is a covering problem in which only the number of sites matters."""
    costs = instance.opening[instance.fixed == FREE]
    unlimited = instance.min_open <= 1 and instance.max_open >= len(instance.opening)
    alike = costs.size and costs.min() == costs.max() > 0
    if not (unlimited and alike and is_covering(instance)):
        return None
    # Sums must be able to tell one more site.
    if costs[0] < 1e-9 * (np.abs(instance.opening).sum() + np.abs(instance.cheapest).sum()):
        return None
    return Counting(instance.floor, float(costs[0]), int((instance.fixed == OPEN).sum()))

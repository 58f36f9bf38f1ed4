"""Independent parts: groups of free sites that share no customer who still has a choice."""

from typing import NamedTuple

import numpy as np

from coop.families.location.local.crossover import components
from coop.families.location.presolve.instance import Instance
from coop.families.location.presolve.shortlists import owners
from coop.families.location.problem import FacilityLocation
from coop.protocol.arrays import CLOSED, FREE, OPEN, Bools, Fixings, Floats, Ints
from coop.protocol.checks import LARGEST

# Tiny parts are solved together, up to about this many sites: each solve has its overhead.
_BATCH_SITES = 48
_LARGEST_PART = 1 << 21  # sites times customers
_MOST_PAIRS = 1 << 21


class Part(NamedTuple):
    sites: Ints
    opening: Floats
    fallback: Floats  # per customer: its cost at the sites that are fixed open
    pairs: tuple[Ints, Ints, Floats]  # customer and site, by their places here, and cost

    def as_problem(self) -> FacilityLocation:
        """One more site, always open, stands for all that are fixed open.

        What a customer pays in any case is left out, lest it drown the differences.
        """
        costs = np.full((len(self.fallback), len(self.sites) + 1), np.inf)
        costs[self.pairs[:2]], costs[:, -1] = self.pairs[2], self.fallback
        costs -= costs.min(axis=1, keepdims=True)
        return FacilityLocation(np.append(self.opening, 0), costs, forced_open=[len(self.sites)])


def loose_ends(instance: Instance, fixed: Fixings) -> Bools:
    """The customers whom a site that they do not list might yet serve best."""
    return instance.horizon < _fallback(instance, fixed)


def may_split(instance: Instance, fixed: Fixings) -> bool:
    """Not if a count limit ties all parts together, or the lists are too long to be apart."""
    certain, possible = int((fixed == OPEN).sum()), int((fixed != CLOSED).sum())
    unlimited = instance.min_open <= max(certain, 1) and instance.max_open >= possible
    return unlimited and len(instance.by_customer.costs) <= _MOST_PAIRS


def small_parts(instance: Instance, fixed: Fixings) -> list[Part]:
    """All but the largest, going by the listed pairs."""
    if not may_split(instance, fixed):
        return []
    starts, sites, costs = instance.by_customer
    customers, fallback = owners(starts), _fallback(instance, fixed)
    live = (fixed[sites] == FREE) & (costs < fallback[customers])
    customers, sites, costs = customers[live], sites[live].astype(np.int64), costs[live]
    if np.abs(np.concatenate([costs, fallback[fallback < np.inf], [0]])).max() > LARGEST / 2:
        return []  # Weights have taken them past what a problem may state.
    together = customers[1:] == customers[:-1]
    batch = _batches(components(len(fixed), sites[1:][together], sites[:-1][together]), sites)

    parts = []
    for number in np.unique(batch[batch >= 0]):
        own, members = batch[sites] == number, np.flatnonzero(batch == number)
        served, rows = np.unique(customers[own], return_inverse=True)
        if len(served) * len(members) <= _LARGEST_PART:
            pairs = rows, np.searchsorted(members, sites[own]), costs[own]
            parts.append(Part(members, instance.opening[members], fallback[served], pairs))
    return parts


def _batches(component: Ints, sites_in_use: Ints) -> Ints:
    """Each site's batch; -1 for one in the largest component, or that nobody would use."""
    sizes = np.bincount(component[np.unique(sites_in_use)], minlength=len(component))
    sizes[sizes.argmax()] = 0
    order = np.argsort(sizes, kind="stable")
    batch = np.empty_like(sizes)
    batch[order] = sizes[order].cumsum() // _BATCH_SITES
    return np.where(sizes[component] > 0, batch[component], -1)


def _fallback(instance: Instance, fixed: Fixings) -> Floats:
    starts, sites, costs = instance.by_customer
    fallback, certain = np.full(len(starts) - 1, np.inf), fixed[sites] == OPEN
    np.minimum.at(fallback, owners(starts)[certain], costs[certain])
    return fallback

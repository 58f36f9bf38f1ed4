"""Independent parts: groups of free sites that share no customer who still has a choice."""

import math
from typing import NamedTuple

import numpy as np

from coop.families.location.engines.uncapacitated.local.crossover import components
from coop.families.location.engines.uncapacitated.presolve.instance import Instance
from coop.families.location.engines.uncapacitated.presolve.shortlists import owners
from coop.families.location.model.problem import FacilityLocation
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Bools, Fixings, Floats, Ints
from coop.protocol.data.checks import LARGEST

# Tiny parts are solved together, up to about this many sites: each solve has its overhead.
_BATCH_SITES = 48
# Under a count limit each part is solved several times, so they must be few, and well apart.
_MOST_COUNTED, _MOST_WHOLE = 12, 60
_LARGEST_SHARE = 0.6  # of the free sites
_LARGEST_PART = 1 << 21  # sites times customers, since a part is stated as a full table
_MOST_PAIRS = 1 << 21  # Longer lists are unlikely to fall apart.


class Part(NamedTuple):
    sites: Ints
    customers: Ints
    opening: Floats
    fallback: Floats  # per customer: its cost at the sites that are fixed open
    pairs: tuple[Ints, Ints, Floats]  # customer and site, by their places here, and cost

    def least_costs(self) -> Floats:
        np.minimum.at(least := self.fallback.copy(), self.pairs[0], self.pairs[2])
        return least

    def as_problem(self) -> FacilityLocation:
        """The part as a problem, in which one more site stands for all that are fixed open.

        What a customer pays in any case is left out, lest it drown the differences. The last
        customer is there because a problem needs one.
        """
        costs = np.full((len(self.fallback) + 1, len(self.sites) + 1), np.inf)
        costs[self.pairs[:2]], costs[:, -1] = self.pairs[2], np.append(self.fallback, 0)
        costs[:-1] -= self.least_costs()[:, None]
        return FacilityLocation(np.append(self.opening, 0), costs, forced_open=[len(self.sites)])


class Parts(NamedTuple):
    """A root's parts. If counted they hold all free sites; otherwise the largest is left out."""

    parts: list[Part]
    are_counted: bool = False
    base: float = 0.0  # what a solution costs beside its parts
    size: float = 0.0  # the sizes of a good solution's costs add up to no more


def loose_ends(instance: Instance, fixed: Fixings) -> Bools:
    """The customers whom a site that they do not list might yet serve best."""
    return instance.horizon < _fallback(instance, fixed)


def may_split(instance: Instance) -> bool:
    """Are the lists short enough to be worth a search for parts?"""
    return len(instance.by_customer.costs) <= _MOST_PAIRS


def find_parts(instance: Instance, fixed: Fixings, whole: bool = False) -> Parts:
    """Find the parts that no listed pair joins. With `whole` they are counted, limit or not."""
    if not may_split(instance):
        return Parts([])
    starts, sites, costs = instance.by_customer
    customers, fallback = owners(starts), _fallback(instance, fixed)
    live = (fixed[sites] == FREE) & (costs < fallback[customers])
    customers, sites, costs = customers[live], sites[live].astype(np.int64), costs[live]
    stated = np.concatenate([costs, fallback[fallback < np.inf], instance.opening])
    if np.abs(stated).max() > LARGEST / 2 / len(fallback):
        return Parts([])  # Weights or prices could take them past what a problem may state.
    together = customers[1:] == customers[:-1]
    component = components(len(fixed), sites[1:][together], sites[:-1][together])
    opened, possible = int((fixed == OPEN).sum()), int((fixed != CLOSED).sum())
    limited = instance.min_open > max(opened, 1) or instance.max_open < possible
    if counted := limited or whole:
        most = _MOST_COUNTED if limited else _MOST_WHOLE
        batch = _counted_batches(component, fixed == FREE, most)
    else:
        batch = _batches(component, sites)

    parts = []
    for number in np.unique(batch[batch >= 0]):
        own, members = batch[sites] == number, np.flatnonzero(batch == number)
        served, rows = np.unique(customers[own], return_inverse=True)
        if len(served) * len(members) <= _LARGEST_PART:
            pairs = rows, np.searchsorted(members, sites[own]), costs[own]
            parts.append(Part(members, served, instance.opening[members], fallback[served], pairs))
        elif counted:
            return Parts([])
    np.minimum.at(least := fallback.copy(), customers, costs)
    base = math.fsum([*instance.opening[fixed == OPEN].tolist(), *least.tolist()])
    size = np.abs(least).sum() + np.abs(instance.opening[fixed != CLOSED]).sum()
    return Parts(parts if base < np.inf else [], counted, base, size)


def _batches(component: Ints, sites_in_use: Ints) -> Ints:
    """Each site's batch; -1 for one in the largest component, or that nobody would use."""
    sizes = np.bincount(component[np.unique(sites_in_use)], minlength=len(component))
    sizes[sizes.argmax()] = 0
    return np.where(sizes[component] > 0, _batched(sizes, _BATCH_SITES)[component], -1)


def _counted_batches(component: Ints, free: Bools, most: int) -> Ints:
    """Each free site's batch; -1 for all, if one batch would have most of them."""
    sizes = np.bincount(component[free], minlength=len(component))
    batch = _batched(sizes, max(_BATCH_SITES, free.sum() // most))[component]
    apart = np.bincount(batch[free]).max(initial=0) < _LARGEST_SHARE * free.sum()
    return np.where(free & apart, batch, -1)


def _batched(sizes: Ints, most: int) -> Ints:
    order = np.argsort(sizes, kind="stable")
    batch = np.empty_like(sizes)
    batch[order] = sizes[order].cumsum() // most
    return batch


def _fallback(instance: Instance, fixed: Fixings) -> Floats:
    """Each customer's least cost at the sites that are fixed open."""
    starts, sites, costs = instance.by_customer
    fallback, opened = np.full(len(starts) - 1, np.inf), fixed[sites] == OPEN
    np.minimum.at(fallback, owners(starts)[opened], costs[opened])
    return fallback

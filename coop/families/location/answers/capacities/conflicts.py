"""Why the capacities leave a question without an answer."""

import math

import numpy as np

from coop.families.location.distances.tables import blocks
from coop.families.location.model.flows import capacities_of, least_rooms, whole_amounts
from coop.families.location.model.problem import FacilityLocation, customers_of, sites_of, table_of
from coop.families.service.units import TOLERANCE
from coop.protocol.data.arrays import Bools, Floats, Ints
from coop.protocol.wording import counted


def evident_shortage(problem: FacilityLocation) -> str | None:
    """Why the capacities are too small, where that shows without a search.

    In the standard form given, everyone must be served and has a site in reach.
    """
    reasons = _total_shortage(problem), _homeless(problem), _supply_shortage(problem)
    return "; ".join(filter(None, reasons)) or None


def group_shortage(problem: FacilityLocation, suspects: Bools) -> str | None:
    """The shortage, in words, of the customers who can use only the suspect sites, if any."""
    everyone, usable = np.arange(problem.n_customers), ~problem.forced_closed
    reachable = np.zeros(problem.n_sites)
    for block in blocks(everyone, problem.n_sites):
        reachable += problem.demands[block] @ (table_of(problem).rows(block) < np.inf)
    small = suspects & usable & (capacities_of(problem) < reachable)
    group = np.flatnonzero(
        (_largest_in_reach(problem, everyone, usable & ~small) < 0) & (problem.demands > 0)
    )
    demand, capacity = _sum(problem.demands[group]), _sum(capacities_of(problem)[small])
    if demand <= capacity:
        return None
    return (
        f"{customers_of(problem).listing(group)} can only use "
        f"{sites_of(problem).listing(np.flatnonzero(small))}: {_shortfall(demand, capacity)}"
    )


def no_fit(problem: FacilityLocation) -> str:
    """The reason to give when only the search has shown that the customers do not fit."""
    few = problem.max_open < problem.n_sites
    whole = ", each by a single site" * problem.single_source
    sites = f"no choice of {counted(problem.max_open, 'site')} can" if few else "the sites cannot"
    return f"{sites} serve all the customers within the capacities{whole}"


def _total_shortage(problem: FacilityLocation) -> str | None:
    demands, capacities = whole_amounts(problem)
    order = np.lexsort((-capacities, ~problem.forced_open))
    usable = order[~problem.forced_closed[order]]
    largest = usable[: problem.max_open]
    if capacities[largest].sum() >= demands.sum():
        return None
    shortfall = _shortfall(_sum(problem.demands), _sum(capacities_of(problem)[largest]))
    if len(largest) == len(usable):
        return f"the sites that may open are too small: {shortfall}"
    return f"even the largest choice of {counted(len(largest), 'site')} is too small: {shortfall}"


def _supply_shortage(problem: FacilityLocation) -> str | None:
    if not problem.plants or problem.plants.capacities is None:
        return None
    demand, capacity = _sum(problem.demands), _sum(problem.plants.capacities)
    is_short = capacity * (1 + TOLERANCE) < demand
    return f"the plants are too small: {_shortfall(demand, capacity)}" if is_short else None


def _homeless(problem: FacilityLocation) -> str | None:
    (demands, capacities), usable = whole_amounts(problem), ~problem.forced_closed
    needed = least_rooms(problem, demands)
    large = np.flatnonzero(needed > capacities[usable].min())
    homeless = large[_largest_in_reach(problem, large, usable) < needed[large]]
    if not homeless.size:
        return None
    who = customers_of(problem).listing(homeless)
    if not problem.single_source:
        return f"no site in reach of {who} has any capacity"
    return (
        f"no single site in reach is large enough for {who}, with a demand of "
        f"{'up to ' * (len(homeless) > 1)}{problem.demands[homeless].max():.13g}"
    )


def _largest_in_reach(problem: FacilityLocation, customers: Ints, sites: Bools) -> Ints:
    """Each customer's largest capacity in reach among these sites, in whole units; -1 if none."""
    capacities = np.where(sites, whole_amounts(problem)[1], -1)
    pieces = [
        np.where(table_of(problem).rows(block) < np.inf, capacities, -1).max(axis=1)
        for block in blocks(customers, problem.n_sites)
    ]
    return np.concatenate([customers[:0], *pieces])


def _sum(values: Floats) -> float:
    return math.fsum(values.tolist())


def _shortfall(demand: float, capacity: float) -> str:
    short = f"{demand - capacity:.10g} short of the demand, {demand:.13g}"
    return f"a capacity of {capacity:.13g} is {short}"

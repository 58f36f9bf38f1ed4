"""What one more unit of capacity would save, with the same sites open."""

import numpy as np

from coop.families.location.distances.tables import blocks
from coop.families.location.model.flows import Flows, amounts_of, capacities_of
from coop.families.location.model.problem import FacilityLocation, table_of
from coop.families.service.units import TOLERANCE
from coop.protocol.data.arrays import Floats, Ints

MOST_SITES = 3000  # that are open; the gains take a table of every pair of them
_NOISE = 1e-13  # the rounding of a gain, relative to the largest cost that is paid for a unit
# A saving of so many times the noise, at a site with room, shows that the flows are not cheapest.
_BEYOND_NOISE = 1e3


def savings_per_unit(problem: FacilityLocation, flows: Flows) -> Floats | None:
    """What one more unit of capacity would save at each open site.

    A unit that moves to the site makes room where it was, and another may move there in turn. So
    the saving is that of the best such chain: a longest path, found as Bellman and Ford do.

    None if there are too many open sites, or the flows are not the cheapest for them.
    """
    sites = np.flatnonzero(flows.is_open)
    if not 0 < len(sites) <= MOST_SITES:
        return None
    gains, noise = _gains(problem, flows, sites)
    savings, moved = np.zeros(len(sites)), np.ones(len(sites), np.bool_)
    for _ in range(len(sites) + 1):
        best = (gains[moved] + savings[moved, None]).max(axis=0, initial=0)
        moved = best > savings + noise
        savings = np.where(moved, best, savings)
        if not moved.any():
            break
    loads = np.bincount(flows.sites, amounts_of(problem, flows), problem.n_sites)[sites]
    has_room = loads < capacities_of(problem)[sites] * (1 - TOLERANCE)
    return (
        None
        if moved.any() or (savings[has_room] > _BEYOND_NOISE * noise).any()
        else savings * ~has_room
    )


def _gains(problem: FacilityLocation, flows: Flows, sites: Ints) -> tuple[Floats, float]:
    """The most that a unit gains by each move [from, to], and the size of the gains' rounding."""
    gains, noise = np.full((len(sites), len(sites)), -np.inf), 0.0
    moving = np.flatnonzero(problem.demands[flows.customers] > 0)
    for block in blocks(moving[np.argsort(flows.sites[moving])], problem.n_sites):
        customers, origins = flows.customers[block], np.searchsorted(sites, flows.sites[block])
        costs = table_of(problem).rows(customers)[:, sites]
        rates = (problem.weights[customers] / problem.demands[customers])[:, None]
        np.multiply(costs, rates, out=costs, where=costs < np.inf)
        paid = costs[np.arange(len(block)), origins]
        firsts = np.flatnonzero(np.diff(origins, prepend=-1))
        best = np.maximum.reduceat(paid[:, None] - costs, firsts)
        gains[origins[firsts]] = np.maximum(gains[origins[firsts]], best)
        noise = max(noise, _NOISE * float(np.abs(paid).max()))
    return gains, noise

"""The residual problem of a node: its free customers, and by site their pairs within reach.

A customer's pairs are left out from some cost on, its *horizon*. As long as its multiplier stays
at or below that, they play no part in the relaxation.
"""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.capacitated.dual.nodes import is_banned
from coop.families.location.engines.capacitated.presolve.instance import Instance, pair_of
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Fixings, Floats, Indices, Ints
from coop.search.jit.kernels import record, routine, signed
from coop.search.jit.vectors import copy, fill

_LEAST_OPTIONS = 3  # A customer's list has so many pairs, whatever its multiplier.
_LEAST_HEIGHT = 0.2  # of the spread: a multiplier at its lowest still gets room to rise


class ResidualState:
    headroom: float  # A horizon is above the multiplier by this share of its height at least.
    n_customers: int
    n_pairs: int
    n_sites: int  # that are not closed
    spent: float  # the excess of the customers that are assigned
    work: int


class Residual(NamedTuple):
    """A node's undecided part. A free customer's *place* is its position in `customers`."""

    state: ResidualState
    customers: Indices
    lowest: Floats  # per place: its cheapest pair's excess
    horizon: Floats  # per place; inf if no pair is left out
    ends: Ints  # per place: the first pair that is left out, in the instance
    firsts: Ints  # per place: where its pairs start in `gathered`
    gathered: Indices  # the instance's pairs, by customer
    sites: Indices
    rooms: Ints  # per site: the capacity that is left; negative if it is closed
    starts: Ints  # per site: its first pair
    origins: Indices  # per pair: its number in the instance
    places: Indices
    excess: Floats
    sizes: Floats


def new_residual(instance: Instance) -> Residual:
    customers, sites, pairs = len(instance.demands), len(instance.opening), len(instance.sites)
    return Residual(
        state=record(ResidualState),
        customers=np.zeros(customers, np.uint32),
        lowest=np.zeros(customers),
        horizon=np.zeros(customers),
        ends=np.zeros(customers, np.int64),
        firsts=np.zeros(customers + 1, np.int64),
        gathered=np.empty(pairs + 1, np.uint32),
        sites=np.zeros(sites, np.uint32),
        rooms=np.zeros(sites, np.int64),
        starts=np.zeros(sites + 2, np.int64),
        origins=np.empty(pairs, np.uint32),
        places=np.empty(pairs, np.uint32),
        excess=np.empty(pairs),
        sizes=np.empty(pairs),
    )


@routine
def restrict(
    residual: Residual, instance: Instance, fixed: Fixings, marks: Indices, multipliers: Floats
) -> bool:
    """Build a node's residual problem. False if it has no solution.

    It also settles what a customer with one site left implies.
    """
    state, n_sites = residual.state, len(residual.rooms)
    copy(instance.capacities, residual.rooms)
    state.spent, state.n_sites = 0.0, 0
    for site in range(n_sites):
        if fixed[site] == CLOSED:
            residual.rooms[site] = -1
        else:
            residual.sites[state.n_sites] = site
            state.n_sites += 1
    for customer, site in enumerate(fixed[n_sites:]):
        if site != FREE and not _assign(
            residual, instance, fixed, customer, pair_of(instance, customer, site)
        ):
            return False
    assigned = 1
    while assigned > 0:
        assigned = _gather_all(residual, instance, fixed, marks, multipliers)
    if assigned < 0:
        return False
    _sort_by_site(residual, instance)
    state.work += 4 * n_sites + 8 * len(fixed) + 6 * state.n_pairs
    return True


@routine
def _assign(
    residual: Residual, instance: Instance, fixed: Fixings, customer: int, pair: int
) -> bool:
    site = signed(instance.sites[pair])
    fixed[len(residual.rooms) + customer], fixed[site] = site, OPEN
    residual.rooms[site] -= instance.demands[customer]
    residual.state.spent += instance.excess[pair]
    return bool(residual.rooms[site] >= 0)


@routine
def _gather_all(
    residual: Residual, instance: Instance, fixed: Fixings, marks: Indices, multipliers: Floats
) -> int:
    """List each free customer's pairs. Returns how many were assigned; -1 if one has no site.

    A customer is assigned when it has one site left.
    """
    state, assigned = residual.state, 0
    state.n_customers = 0
    for customer in range(len(multipliers)):
        if instance.single_source and fixed[len(residual.rooms) + customer] != FREE:
            continue
        options = _gather(residual, instance, marks, customer, multipliers[customer])
        if options == 0:
            return -1
        only = signed(residual.gathered[residual.firsts[state.n_customers]])
        if options == 1 and instance.single_source:
            _assign(residual, instance, fixed, customer, only)
            assigned += 1
            continue
        if options == 1:
            fixed[instance.sites[only]] = OPEN
        state.n_customers += 1
    state.n_pairs = residual.firsts[state.n_customers]
    return assigned


@routine
def _gather(
    residual: Residual, instance: Instance, marks: Indices, customer: int, multiplier: float
) -> int:
    """List a customer's pairs within reach at the next place, and return how many they are."""
    place, needed = residual.state.n_customers, instance.demands[customer] * instance.single_source
    pair, end = instance.starts[customer], instance.starts[customer + 1]
    if instance.single_source:
        end -= signed(marks[customer])
    first = last = residual.firsts[place]
    reach = np.inf
    for wanted in (_LEAST_OPTIONS, len(residual.rooms) + 1):
        while pair < end and last - first < wanted and instance.excess[pair] < reach:
            residual.gathered[last] = pair
            last += (residual.rooms[instance.sites[pair]] >= needed) & (
                not is_banned(instance, marks, pair)
            )
            pair += 1
        if last == first:
            return 0
        lowest = residual.lowest[place] = instance.excess[residual.gathered[first]]
        height = max(multiplier - lowest, _LEAST_HEIGHT * instance.spread)
        reach = multiplier + residual.state.headroom * height
    while pair < end and (
        residual.rooms[instance.sites[pair]] < needed or is_banned(instance, marks, pair)
    ):
        pair += 1
    residual.customers[place], residual.ends[place], residual.firsts[place + 1] = (
        customer,
        pair,
        last,
    )
    residual.horizon[place] = instance.excess[pair] if pair < end else np.inf
    residual.state.work += 2 * (pair - instance.starts[customer]) + 25
    return last - first  # type: ignore[no-any-return]


@routine
def _sort_by_site(residual: Residual, instance: Instance) -> None:
    starts = residual.starts
    fill(starts, 0)
    for pair in residual.gathered[: residual.state.n_pairs]:
        starts[signed(instance.sites[pair]) + 2] += 1
    for site in range(2, len(starts)):
        starts[site] += starts[site - 1]
    for place in range(residual.state.n_customers):
        size = instance.demands[residual.customers[place]]
        for origin in residual.gathered[residual.firsts[place] : residual.firsts[place + 1]]:
            following = signed(instance.sites[origin]) + 1
            pair = starts[following]
            starts[following] += 1
            residual.origins[pair], residual.places[pair] = origin, place
            residual.excess[pair], residual.sizes[pair] = instance.excess[origin], size

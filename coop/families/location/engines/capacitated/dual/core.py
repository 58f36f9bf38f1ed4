"""What is still undecided at a node: its free customers, and by site their pairs within reach.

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

_LEAST_OPTIONS = 3


class CoreState:
    headroom: float  # A horizon is above the multiplier by this share of its height at least.
    n_customers: int
    n_pairs: int
    n_sites: int  # that are not closed
    spent: float  # the excess of the customers that are assigned
    work: int


class Core(NamedTuple):
    """A free customer's *place* is its position in `customers`."""

    state: CoreState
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


def new_core(instance: Instance) -> Core:
    customers, sites, pairs = len(instance.demands), len(instance.opening), len(instance.sites)
    return Core(
        state=record(CoreState),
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
    core: Core, instance: Instance, fixed: Fixings, marks: Indices, multipliers: Floats
) -> bool:
    """Also settles what a customer with one site left implies. False if there is no solution."""
    state, n_sites = core.state, len(core.rooms)
    copy(instance.capacities, core.rooms)
    state.spent, state.n_sites = 0.0, 0
    for site in range(n_sites):
        if fixed[site] == CLOSED:
            core.rooms[site] = -1
        else:
            core.sites[state.n_sites] = site
            state.n_sites += 1
    for customer, site in enumerate(fixed[n_sites:]):
        if site != FREE and not _assign(
            core, instance, fixed, customer, pair_of(instance, customer, site)
        ):
            return False
    assigned = 1
    while assigned > 0:
        assigned = _gather_all(core, instance, fixed, marks, multipliers)
    if assigned < 0:
        return False
    _sort_by_site(core, instance)
    state.work += 4 * n_sites + 8 * len(fixed) + 6 * state.n_pairs
    return True


@routine
def _assign(core: Core, instance: Instance, fixed: Fixings, customer: int, pair: int) -> bool:
    site = signed(instance.sites[pair])
    fixed[len(core.rooms) + customer], fixed[site] = site, OPEN
    core.rooms[site] -= instance.demands[customer]
    core.state.spent += instance.excess[pair]
    return bool(core.rooms[site] >= 0)


@routine
def _gather_all(
    core: Core, instance: Instance, fixed: Fixings, marks: Indices, multipliers: Floats
) -> int:
    """How many customers had one site left, and were assigned; -1 if one had none."""
    state, assigned = core.state, 0
    state.n_customers = 0
    for customer in range(len(multipliers)):
        if instance.single_source and fixed[len(core.rooms) + customer] != FREE:
            continue
        options = _gather(core, instance, marks, customer, multipliers[customer])
        if options == 0:
            return -1
        only = signed(core.gathered[core.firsts[state.n_customers]])
        if options == 1 and instance.single_source:
            _assign(core, instance, fixed, customer, only)
            assigned += 1
            continue
        if options == 1:
            fixed[instance.sites[only]] = OPEN
        state.n_customers += 1
    state.n_pairs = core.firsts[state.n_customers]
    return assigned


@routine
def _gather(
    core: Core, instance: Instance, marks: Indices, customer: int, multiplier: float
) -> int:
    """Into the next place. How many pairs?"""
    place, needed = core.state.n_customers, instance.demands[customer] * instance.single_source
    pair, end = instance.starts[customer], instance.starts[customer + 1]
    if instance.single_source:
        end -= signed(marks[customer])
    first = last = core.firsts[place]
    reach = np.inf
    for wanted in (_LEAST_OPTIONS, len(core.rooms) + 1):
        while pair < end and last - first < wanted and instance.excess[pair] < reach:
            core.gathered[last] = pair
            last += (core.rooms[instance.sites[pair]] >= needed) & (
                not is_banned(instance, marks, pair)
            )
            pair += 1
        if last == first:
            return 0
        lowest = core.lowest[place] = instance.excess[core.gathered[first]]
        reach = multiplier + core.state.headroom * max(multiplier - lowest, 0.2 * instance.spread)
    while pair < end and (
        core.rooms[instance.sites[pair]] < needed or is_banned(instance, marks, pair)
    ):
        pair += 1
    core.customers[place], core.ends[place], core.firsts[place + 1] = customer, pair, last
    core.horizon[place] = instance.excess[pair] if pair < end else np.inf
    core.state.work += 2 * (pair - instance.starts[customer]) + 25
    return last - first  # type: ignore[no-any-return]


@routine
def _sort_by_site(core: Core, instance: Instance) -> None:
    starts = core.starts
    fill(starts, 0)
    for pair in core.gathered[: core.state.n_pairs]:
        starts[signed(instance.sites[pair]) + 2] += 1
    for site in range(2, len(starts)):
        starts[site] += starts[site - 1]
    for place in range(core.state.n_customers):
        size = instance.demands[core.customers[place]]
        for origin in core.gathered[core.firsts[place] : core.firsts[place + 1]]:
            following = signed(instance.sites[origin]) + 1
            pair = starts[following]
            starts[following] += 1
            core.origins[pair], core.places[pair] = origin, place
            core.excess[pair], core.sizes[pair] = instance.excess[origin], size

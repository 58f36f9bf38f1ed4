"""Local search for a cover with one site fewer, where all sites cost the same.

Costs give such a search no slope: nearly every swap ties. So customers get weights, which grow
for as long as they are left out, and each swap leaves out the least weight.
"""

from typing import NamedTuple

import numpy as np

from coop.families.location.presolve.instance import Instance
from coop.protocol.arrays import FREE, OPEN, Bools, Fixings, Ints
from coop.search.jit import kernel, record, routine, signed
from coop.search.random import RANDOM_MODULUS, draw

_EARLY_OPERATIONS = 100_000_000


class WeightingState:
    count: int  # of the open sites
    n_missed: int
    clock: int  # flips made
    work: int
    random: int


class Weighting(NamedTuple):
    state: WeightingState
    is_open: Bools
    flipped_at: Ints
    stake: Ints  # per site: the weight that opening it would cover, or closing it uncover
    weight: Ints  # per customer, as are the rest
    covers: Ints  # how many open sites reach it
    coverer: Ints  # the sum of their positions, which names the site where there is one
    missed: Ints  # the customers that none reaches, in any order
    place: Ints  # in `missed`


def new_weighting(instance: Instance, rng: np.random.Generator) -> Weighting:
    sites, customers = len(instance.opening), len(instance.cheapest)
    return Weighting(
        record(WeightingState, random=int(rng.integers(1, RANDOM_MODULUS))),
        np.zeros(sites, np.bool_),
        *np.zeros((2, sites), np.int64),
        *np.ones((5, customers), np.int64),
    )


def is_covering(instance: Instance) -> bool:
    """Does each customer pay the same at all its sites?"""
    starts, _, costs = instance.by_customer
    return bool(np.diff(starts).all()) and np.array_equal(costs[starts[1:] - 1], instance.cheapest)


def cost_per_site(instance: Instance) -> float:
    """0 unless this is a covering problem in which only the number of sites matters."""
    costs = instance.opening[instance.fixed == FREE]
    unlimited = instance.min_open <= 1 and instance.max_open >= len(instance.opening)
    alike = costs.size and costs.min() == costs.max() > 0
    return float(costs[0]) if unlimited and alike and is_covering(instance) else 0.0


def allowance(other_work: int) -> int:
    """Half as much at first, when covers are likeliest to be found; later a twentieth."""
    return min(other_work // 2, _EARLY_OPERATIONS + other_work // 20)


@kernel
def find_cover(
    search: Weighting, instance: Instance, fixed: Fixings, most_open: int, most_work: int
) -> bool:
    """Go on from `is_open` until it is a cover with at most so many sites. Is it?"""
    state = search.state
    _start(search, instance, fixed)
    last_work = state.work + most_work
    while state.n_missed > 0 or state.count > most_open:
        if state.work > last_work:
            return False
        if state.count >= most_open:
            site = _least_stake(search, fixed)
        else:
            site = _best_remedy(search, instance, fixed, search.missed[draw(state, state.n_missed)])
        if site < 0:
            return False
        _flip(search, instance, site)
        if search.is_open[site] and state.count == most_open:
            _add_weight(search, instance)
    return True


@routine
def _start(search: Weighting, instance: Instance, fixed: Fixings) -> None:
    """The lists and the fixed sites may have changed since the last call."""
    state, (starts, customers, _) = search.state, instance.by_site
    state.count, state.n_missed = 0, len(search.weight)
    for customer in range(state.n_missed):
        search.covers[customer] = search.coverer[customer] = 0
        search.missed[customer] = search.place[customer] = customer
    for site in range(len(fixed)):
        search.stake[site] = 0
        for pair in range(starts[site], starts[site + 1]):
            search.stake[site] += search.weight[customers[pair]]
    state.work += len(customers)
    for site in range(len(fixed)):
        wanted = search.is_open[site] if fixed[site] == FREE else fixed[site] == OPEN
        search.is_open[site] = False
        if wanted:
            _flip(search, instance, site)


@routine
def _least_stake(search: Weighting, fixed: Fixings) -> int:
    chosen = -1
    for site in range(len(fixed)):
        if search.is_open[site] and fixed[site] == FREE and _is_better(search, site, chosen, -1):
            chosen = site
    search.state.work += len(fixed)
    return chosen


@routine
def _best_remedy(search: Weighting, instance: Instance, fixed: Fixings, customer: int) -> int:
    starts, sites, _ = instance.by_customer
    chosen = -1
    for pair in range(starts[customer], starts[customer + 1]):
        site = signed(sites[pair])
        if fixed[site] == FREE and _is_better(search, site, chosen, 1):
            chosen = site
    return chosen


@routine
def _is_better(search: Weighting, site: int, other: int, sign: int) -> bool:
    """By stake times sign, and then by age. To undo the last flip is the last resort."""
    at, latest = search.flipped_at, search.state.clock
    if other < 0 or at[other] == latest or at[site] == latest:
        return other < 0 or bool(at[other] == latest)
    lead = sign * (search.stake[site] - search.stake[other])
    return bool(lead > 0 or (lead == 0 and at[site] < at[other]))


@routine
def _flip(search: Weighting, instance: Instance, site: int) -> None:
    """Its own stake stays: what opening it gains is what closing it loses."""
    state, (starts, customers, _) = search.state, instance.by_site
    step, stake = -1 if search.is_open[site] else 1, search.stake[site]
    for pair in range(starts[site], starts[site + 1]):
        customer = signed(customers[pair])
        others = search.covers[customer] - search.is_open[site]
        if others == 0:
            _change_stakes(search, instance, customer, -step * search.weight[customer])
            _set_missed(search, customer, step < 0)
        elif others == 1:
            other = search.coverer[customer] - site * search.is_open[site]
            search.stake[other] -= step * search.weight[customer]
        search.covers[customer] += step
        search.coverer[customer] += step * site
    state.count += step
    state.clock += 1
    state.work += 5 * signed(starts[site + 1] - starts[site]) + 50
    search.is_open[site], search.stake[site], search.flipped_at[site] = step > 0, stake, state.clock


@routine
def _set_missed(search: Weighting, customer: int, is_missed: bool) -> None:
    state = search.state
    if is_missed:
        search.missed[state.n_missed], search.place[customer] = customer, state.n_missed
        state.n_missed += 1
    else:
        state.n_missed -= 1
        last = search.missed[state.n_missed]
        search.missed[search.place[customer]], search.place[last] = last, search.place[customer]


@routine
def _add_weight(search: Weighting, instance: Instance) -> None:
    for place in range(search.state.n_missed):
        search.weight[search.missed[place]] += 1
        _change_stakes(search, instance, search.missed[place], 1)


@routine
def _change_stakes(search: Weighting, instance: Instance, customer: int, change: int) -> None:
    starts, sites, _ = instance.by_customer
    for pair in range(starts[customer], starts[customer + 1]):
        search.stake[sites[pair]] += change
    search.state.work += signed(starts[customer + 1] - starts[customer]) + 10

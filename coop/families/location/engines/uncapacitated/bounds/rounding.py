"""Incumbents from relaxed solutions."""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.uncapacitated.presolve.instance import Instance
from coop.families.location.engines.uncapacitated.presolve.shortlists import Lists
from coop.protocol.data.arrays import Bools, Floats, Ints, Singles
from coop.search.cutoff import cutoff_for
from coop.search.jit.kernels import kernel, record, routine, signed
from coop.search.jit.vectors import (
    EXACT_PARTS,
    add_exactly,
    aligned_singles,
    fill,
    lower_to,
    padded,
    total,
)

# Ranges from which `spread_out` draws, so that no two roundings are alike: the factor on a site's
# share, and the part of its pay that must come from customers who have no site yet.
_SHARE_NOISE, _UNCLAIMED_PAY = (0.5, 1), (0.6, 0.95)


class BestState:
    objective: float
    cutoff: float  # a node whose bound is above this holds nothing better


class Best(NamedTuple):
    state: BestState
    solution: Bools
    nearest: Singles  # scratch
    parts: Floats  # scratch


def new_best(instance: Instance) -> Best:
    return Best(
        state=record(BestState, objective=np.inf, cutoff=instance.ceiling),
        solution=np.zeros(len(instance.opening), np.bool_),
        nearest=aligned_singles(padded(len(instance.cheapest))),
        parts=np.zeros(EXACT_PARTS),
    )


@routine
def offer(best: Best, instance: Instance, primal: Singles) -> float:
    """Cost the sites above one half as a solution, and keep it if it is the best."""
    objective = solution_cost(instance, primal, best.parts)
    if objective < best.state.objective:
        best.state.objective = objective
        cutoff = cutoff_for(objective, instance.granularity, instance.exact)
        best.state.cutoff = min(best.state.cutoff, cutoff)
        for site in range(len(primal)):
            best.solution[site] = primal[site] > 0.5
    return objective


@routine
def offer_if_promising(best: Best, instance: Instance, primal: Singles) -> None:
    """Offer the sites above one half, unless a quick estimate shows them to be no better."""
    if (
        len(instance.excess) == 0
        or _estimate(best.nearest, instance, primal) < best.state.objective
    ):
        offer(best, instance, primal)


@routine
def _estimate(nearest: Singles, instance: Instance, primal: Singles) -> float:
    """A solution's cost, quickly and a little low, from the rows in single precision."""
    estimate = total(instance.cheapest)
    fill(nearest, np.inf)
    for site in range(len(primal)):
        if primal[site] > 0.5:
            estimate += instance.opening[site]
            lower_to(nearest, instance.excess[site])
    return estimate + total(nearest[: len(instance.cheapest)])


@routine
def solution_cost(instance: Instance, primal: Singles, parts: Floats) -> float:
    """The cost of opening the sites above one half; inf if that is not a listed solution.

    It is not if a customer lists none of them, or they break the count limits.

    Summed exactly, since the cutoff follows from it.
    """
    held = opened = 0
    for site in range(len(primal)):
        if primal[site] > 0.5:
            held = add_exactly(parts, held, instance.opening[site])
            opened += 1
    if not instance.min_open <= opened <= instance.max_open:
        return np.inf
    starts, sites, costs = instance.by_customer
    for customer in range(len(instance.cheapest)):
        pair, end = signed(starts[customer]), signed(starts[customer + 1])
        while pair < end and not primal[sites[pair]] > 0.5:
            pair += 1
        if pair == end:
            return np.inf
        held = add_exactly(parts, held, costs[pair])
    cost = 0.0
    for place in range(held - 1, -1, -1):
        cost += parts[place]
    return cost


def spread_out(
    instance: Instance, average: Singles, multipliers: Floats, rng: np.random.Generator
) -> Bools:
    """Round an averaged solution at random, opening one site for each group that shares customers.

    On a map the weight of one site is often smeared over several neighbours, none above a half.
    """
    support = np.flatnonzero(average > 0)
    order = support[np.argsort(-average[support] * rng.uniform(*_SHARE_NOISE, len(support)))]
    chosen, claimed = np.zeros(len(average), np.bool_), np.zeros(len(multipliers), np.bool_)
    share = rng.uniform(*_UNCLAIMED_PAY)
    _claim_customers(instance.by_site, order, multipliers, share, claimed, chosen)
    return chosen


@kernel
def _claim_customers(
    by_site: Lists, order: Ints, multipliers: Floats, share: float, claimed: Bools, chosen: Bools
) -> None:
    """Choose each site in turn if customers not yet claimed pay this share of what it gets."""
    starts, customers, costs = by_site
    for site in order:
        paid = unclaimed = 0.0
        for pair in range(starts[site], starts[site + 1]):
            payment = max(multipliers[customers[pair]] - costs[pair], 0.0)
            paid += payment
            unclaimed += 0.0 if claimed[customers[pair]] else payment
        chosen[site] = unclaimed >= share * paid
        if chosen[site]:
            for pair in range(starts[site], starts[site + 1]):
                claimed[customers[pair]] |= costs[pair] < multipliers[customers[pair]]

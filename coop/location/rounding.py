"""Incumbents from relaxed solutions."""

from typing import NamedTuple

import numpy as np

from coop.location.instance import Instance
from coop.protocol.arrays import Bools, Singles
from coop.search.jit import record, routine, signed
from coop.search.vectors import add_compensated, aligned_singles, fill, padded, total

# An improvement smaller than this share of a real objective is not searched for.
TOLERANCE = 1e-7


class BestState:
    objective: float
    cutoff: float  # a node whose bound is above this holds nothing better
    found: int  # counts the improvements made here


class Best(NamedTuple):
    state: BestState
    solution: Bools  # the last improvement made here
    nearest: Singles  # scratch


def new_best(instance: Instance) -> Best:
    return Best(
        state=record(BestState, objective=np.inf, cutoff=instance.ceiling),
        solution=np.zeros(len(instance.opening), np.bool_),
        nearest=aligned_singles(padded(len(instance.cheapest))),
    )


@routine
def cutoff_for(objective: float, granularity: float) -> float:
    return objective - (granularity if granularity > 0 else TOLERANCE * abs(objective))


@routine
def offer(best: Best, instance: Instance, primal: Singles) -> float:
    """Keep the solution that opens the sites above one half, if it is the best. Returns its cost."""
    objective = solution_cost(instance, primal)
    if objective < best.state.objective:
        best.state.objective = objective
        best.state.cutoff = cutoff_for(objective, instance.granularity)
        best.state.found += 1
        for site in range(len(primal)):
            best.solution[site] = primal[site] > 0.5
    return objective


@routine
def offer_if_promising(best: Best, instance: Instance, primal: Singles) -> None:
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
            row = instance.excess[site]
            for customer in range(len(nearest)):
                nearest[customer] = min(nearest[customer], row[customer])
    return estimate + total(nearest[: len(instance.cheapest)])


@routine
def solution_cost(instance: Instance, primal: Singles) -> float:
    """Of the sites above one half; inf if a customer lists none, or they break the count limits."""
    cost, lost, count = 0.0, 0.0, 0
    for site in range(len(primal)):
        if primal[site] > 0.5:
            cost, lost = add_compensated(cost, lost, instance.opening[site])
            count += 1
    if not instance.min_open <= count <= instance.max_open:
        return np.inf
    starts, sites, costs = instance.by_customer
    for customer in range(len(instance.cheapest)):
        pair, end = signed(starts[customer]), signed(starts[customer + 1])
        while pair < end and not primal[sites[pair]] > 0.5:
            pair += 1
        if pair == end:
            return np.inf
        cost, lost = add_compensated(cost, lost, costs[pair])
    return cost + lost

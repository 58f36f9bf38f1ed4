"""The Lagrangian relaxation at one node: a knapsack problem for each resource.

Each job's need of a resource is priced by a multiplier.

    bound = excess of the assigned jobs + sum of multipliers - sum of the knapsacks' profits
    profit of a pair = its job's multiplier - its excess

Bounds are lowered by the most that rounding can have raised them, so the tree may prune on them.
"""

from typing import NamedTuple

import numpy as np

from coop.families.assignment.dual.residual import Residual
from coop.families.assignment.presolve.instance import Instance
from coop.protocol.data.arrays import Floats, Singles
from coop.search.jit.kernels import record, routine
from coop.search.jit.vectors import aligned_singles, fill, padded
from coop.search.knapsack.solver import pack, rises
from coop.search.knapsack.workspace import Knapsack, new_knapsack
from coop.search.lagrangian.rises import LARGEST_MULTIPLIER

_ROUNDOFF = 2.0**-52


class RelaxationState:
    value: float
    bound: float  # the value less its allowance for rounding


class Relaxation(NamedTuple):
    state: RelaxationState
    sack: Knapsack
    prices: Floats  # per resource: of a unit of room, when its knapsack was last packed
    profits: Floats  # per pair
    taken: Singles  # per pair: the relaxed solution
    slope: Singles  # per place: a subgradient
    # After an evaluation with a reach, per pair: the rise of the bound if its job goes there.
    rise: Floats
    if_left: Floats  # the same if it only leaves the pair's knapsack
    if_all_left: Floats  # per place: the same if the job leaves them all


def new_relaxation(instance: Instance, pairs: int) -> Relaxation:
    jobs = instance.excess.shape[1]
    return Relaxation(
        state=record(RelaxationState),
        sack=new_knapsack(jobs),
        prices=instance.prices * instance.divisors,
        profits=np.zeros(pairs),
        taken=np.zeros(pairs, np.float32),
        slope=aligned_singles(padded(jobs)),
        rise=np.zeros(pairs),
        if_left=np.zeros(pairs),
        if_all_left=np.zeros(jobs),
    )


@routine
def evaluate(
    relaxation: Relaxation,
    residual: Residual,
    instance: Instance,
    multipliers: Floats,
    reach: float,
) -> None:
    """Solve the relaxation at multipliers by place, and find the rises exactly up to `reach`."""
    sack, places, slope = relaxation.sack, residual.pair_places, relaxation.slope
    value = residual.state.spent
    for place in range(len(multipliers)):
        multiplier = multipliers[place]  # None gains from being negative; NaN is caught too.
        multipliers[place] = min(multiplier, LARGEST_MULTIPLIER) if multiplier > 0 else 0.0
        value += multipliers[place]
    for pair in range(residual.state.n_pairs):
        relaxation.profits[pair] = multipliers[places[pair]] - residual.excess[pair]
    size = value * len(residual.rooms)

    for resource in range(len(residual.rooms)):
        own = slice(residual.starts[resource], residual.starts[resource + 1])
        room = residual.rooms[resource] // instance.divisors[resource]
        sack.state.price = relaxation.prices[resource]
        sack.state.sparse = instance.sparse[resource]
        value -= pack(
            sack, relaxation.profits[own], residual.sizes[own], room, reach, relaxation.taken[own]
        )
        relaxation.prices[resource] = sack.state.price or relaxation.prices[resource]
        size += sack.state.linear_bound + reach
        if reach > 0:
            rises(sack, residual.sizes[own], relaxation.rise[own], relaxation.if_left[own])
    relaxation.state.value = value
    relaxation.state.bound = (
        value - (len(residual.places) + len(residual.rooms) + 8) * _ROUNDOFF * size
    )

    fill(slope[: padded(len(multipliers))], 0.0)
    fill(slope[: len(multipliers)], 1.0)
    for pair in range(residual.state.n_pairs):
        slope[places[pair]] -= relaxation.taken[pair]
    if reach > 0:
        _add_up_rises(relaxation, residual, reach)


@routine
def _add_up_rises(relaxation: Relaxation, residual: Residual, reach: float) -> None:
    """Add to each pair's rise those of its job leaving all the other resources."""
    places, if_all_left, if_left = residual.pair_places, relaxation.if_all_left, relaxation.if_left
    fill(if_all_left[: residual.state.n_jobs], 0.0)
    for pair in range(residual.state.n_pairs):
        if_left[pair] = min(if_left[pair], reach)  # A huge one would swallow the others.
        if_all_left[places[pair]] += if_left[pair]
    for pair in range(residual.state.n_pairs):
        others = if_all_left[places[pair]] - if_left[pair]
        relaxation.rise[pair] = min(relaxation.rise[pair], reach) + others

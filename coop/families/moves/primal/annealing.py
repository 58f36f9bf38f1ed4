"""Simulated annealing. A state is an order of all the moves, of which the last are interrupted.

A neighbour changes the order or the interruptions a little. A sweep then turns it into a solution,
interrupting more wherever it is stuck.
"""

import math
from typing import NamedTuple

import numpy as np

from coop.families.moves.network import (
    Network,
    Sweep,
    new_sweep,
    promote_stuck,
    shift,
    sweep_through,
    wake,
)
from coop.protocol.data.arrays import FREE, Fixings, Floats, Ints
from coop.search.heuristics.random import RANDOM_MODULUS, draw
from coop.search.jit.kernels import kernel, record, routine
from coop.search.jit.vectors import copy

_MOST_RETRIES = 3  # of a sweep, with the stuck moves first
_CHANCES = 1000  # steps of the uniform draw in the Metropolis test
_REVIVED_AT_ONCE = 16  # The largest neighbour revives up to one interrupted move in so many.


class AnnealingState:
    random: int
    migrated: int  # of the current order
    cost: float  # inf if the order has been changed from outside
    best_migrated: int
    best_cost: float
    temperature: float
    moves: int
    stagnant: int


class Annealing(NamedTuple):
    costs: Floats  # with a high one where a move must not be interrupted
    fixed: Fixings
    current: Ints
    trial: Ints
    best: Ints
    sweep: Sweep
    state: AnnealingState


def new_annealing(
    network: Network, costs: Floats, order: Ints, rng: np.random.Generator
) -> Annealing:
    seed, fixed = int(rng.integers(1, RANDOM_MODULUS)), np.full(len(costs), FREE, np.int8)
    state = record(AnnealingState, random=seed, migrated=len(order), cost=np.inf, best_cost=np.inf)
    return Annealing(
        costs, fixed, order.copy(), order.copy(), order.copy(), new_sweep(network), state
    )


@kernel
def anneal(network: Network, search: Annealing, cooling: float, work: int) -> None:
    """Anneals for about so much work. Each neighbour multiplies the temperature by `cooling`."""
    state, until = search.state, search.sweep.state.work + work
    while search.sweep.state.work < until and state.best_cost > 0:
        copy(search.current, search.trial)
        migrated = state.migrated if state.cost == np.inf else _perturb(search)
        retries = draw(state, _MOST_RETRIES + 1)
        migrated = decode(network, search.sweep, search.costs, search.trial[:migrated], retries)
        cost = 0.0
        for move in search.trial[migrated:]:
            cost += search.costs[move]
        state.moves, state.stagnant = state.moves + 1, state.stagnant + 1
        state.temperature *= cooling
        chance = (draw(state, _CHANCES) + 1) / _CHANCES
        if cost <= state.cost - state.temperature * math.log(chance):
            copy(search.trial, search.current)
            state.cost, state.migrated = cost, migrated
        if cost < state.best_cost:
            copy(search.trial, search.best)
            state.best_cost, state.best_migrated, state.stagnant = cost, migrated, 0


@routine
def _perturb(search: Annealing) -> int:
    """Changes the trial order, and returns how many of its moves are to migrate."""
    state, trial, migrated = search.state, search.trial, search.state.migrated
    kind = draw(state, 4)
    interrupted = len(trial) - migrated
    revived = (kind > 0) + (kind == 3) * draw(state, interrupted // _REVIVED_AT_ONCE + 1)
    for _ in range(min(revived, interrupted)):
        place = migrated + draw(state, len(trial) - migrated)
        if search.fixed[trial[place]] != 1:
            _shift_within(trial, place, draw(state, migrated + 1))
            migrated += 1
    if migrated:
        place = draw(state, migrated)
        if kind == 1 and search.fixed[trial[place]] != 0:
            migrated -= 1
            _shift_within(trial, place, migrated)
        else:
            _shift_within(trial, place, draw(state, migrated))
    return migrated


@routine
def _shift_within(order: Ints, old: int, new: int) -> None:
    move, step = order[old], 1 if new > old else -1
    for place in range(old, new, step):
        order[place] = order[place + step]
    order[new] = move


@routine
def decode(network: Network, sweep: Sweep, costs: Floats, moves: Ints, retries: int) -> int:
    """Sweeps, and interrupts a move wherever the sweep is stuck.

    Puts the moves that migrate first, in their order, and returns how many they are.
    """
    for retries_left in range(retries, -1, -1):
        sweep_through(network, sweep, moves)
        if sweep.state.done == len(moves) or not retries_left:
            break
        promote_stuck(sweep, moves)
    end = len(moves)
    for place in range(len(moves) - 1, -1, -1):
        while sweep.pending[moves[place]]:
            victim = _cheapest_relief(network, sweep, costs, moves[place])
            sweep.pending[victim], end = 0, end - 1
            sweep.order[end] = victim
            shift(network, sweep.free, victim, network.sources[victim], 1)
            wake(network, sweep, network.sources[victim])
    copy(sweep.order[: len(moves)], moves)
    return end


@routine
def _cheapest_relief(network: Network, sweep: Sweep, costs: Floats, stuck: int) -> int:
    """The move to interrupt for a stuck one: itself, or a cheaper one that leaves it room."""
    target, leaving, chosen = network.targets[stuck], network.departures, stuck
    for other in leaving.moves[leaving.starts[target] : leaving.starts[target + 1]]:
        sweep.state.work += 5
        enough = sweep.pending[other] == 1 and costs[other] < costs[chosen]
        for resource in range(sweep.free.shape[1]):
            room = sweep.free[target, resource] + network.sizes[other, resource]
            enough &= network.sizes[stuck, resource] <= room
        chosen = other if enough else chosen
    return chosen

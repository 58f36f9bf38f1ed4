"""Tabu search over single flips (Michel and Van Hentenryck), with sites that can be fixed."""

from typing import NamedTuple

import numpy as np

from coop.location.instance import Instance
from coop.location.moves import Moves, flip, flip_cost, new_moves, recost
from coop.location.settings import TabuSettings
from coop.protocol.arrays import FREE, OPEN, Bools, Fixings, Ints
from coop.search.jit import kernel, record, routine
from coop.search.vectors import copy

_RANDOM_MODULUS = 2**31 - 1


class TabuState:
    min_tenure: int
    max_tenure: int
    patience: int
    tenure: int
    clock: int  # moves made
    stagnant: int  # moves since the last improvement or request for a guide
    best_cost: float
    found: int  # counts the improvements made here
    random: int


class Tabu(NamedTuple):
    state: TabuState
    moves: Moves
    fixed: Fixings
    tabu_until: Ints  # a site may flip again once the clock has passed this
    best: Bools  # the last improvement made here


def new_tabu(instance: Instance, settings: TabuSettings, rng: np.random.Generator) -> Tabu:
    sites = len(instance.opening)
    state = record(
        TabuState,
        **vars(settings),
        tenure=settings.max_tenure,
        best_cost=np.inf,
        random=int(rng.integers(1, _RANDOM_MODULUS)),
    )
    return Tabu(
        state=state,
        moves=new_moves(instance),
        fixed=instance.fixed.copy(),
        tabu_until=np.full(sites, -1),
        best=np.zeros(sites, np.bool_),
    )


@kernel
def search(tabu: Tabu, instance: Instance, most_moves: int, most_work: int) -> None:
    """Move until a limit is reached, patience runs out, or no site can move."""
    state, moves = tabu.state, tabu.moves
    last_move, last_work = state.clock + most_moves, moves.state.work + most_work
    for site in range(len(tabu.fixed)):
        if tabu.fixed[site] != FREE and moves.is_open[site] != (tabu.fixed[site] == OPEN):
            flip(moves, instance, site)
    _keep_if_best(tabu, instance)

    while state.clock < last_move and moves.state.work < last_work:
        count = moves.state.count
        may_open, may_close = count < instance.max_open, count > instance.min_open
        if may_open or may_close:
            outside = not instance.min_open <= count <= instance.max_open
            moved = _move(tabu, instance, may_open, may_close, outside)
        else:  # The count is fixed, so one site opens and another closes.
            moved = _move(tabu, instance, True, False, False) and _move(
                tabu, instance, False, True, True
            )
        _keep_if_best(tabu, instance)
        if not moved or state.stagnant >= state.patience:
            return


@routine
def _move(tabu: Tabu, instance: Instance, may_open: bool, may_close: bool, repair: bool) -> bool:
    state = tabu.state
    site = choose_move(tabu, instance, may_open, may_close, repair)
    if site < 0:
        return False
    improving = flip_cost(tabu.moves, instance.opening, site) < 0
    tenure = state.tenure - 1 if improving else state.tenure + 1
    state.tenure = min(max(tenure, state.min_tenure), state.max_tenure)
    state.clock += 1
    state.stagnant += 1
    tabu.tabu_until[site] = state.clock + state.tenure - 1
    flip(tabu.moves, instance, site)
    return True


@routine
def choose_move(
    tabu: Tabu, instance: Instance, may_open: bool, may_close: bool, repair: bool
) -> int:
    """The best improving flip that is not tabu or beats the best solution; else a random one.

    To `repair` the number of open sites, the best flip is taken even if it does not improve.
    Returns -1 if no site may flip.
    """
    state, moves = tabu.state, tabu.moves
    aspiration = min(state.best_cost - moves.state.cost, 0.0)
    chosen, least, ties = -1, np.inf if repair else 0.0, 0
    movable = untabooed = 0
    for site in range(len(tabu.fixed)):
        if _may_flip(tabu, site, may_open, may_close):
            cost = flip_cost(moves, instance.opening, site)
            allowed = tabu.tabu_until[site] < state.clock
            movable += 1
            untabooed += allowed
            if cost <= least and (allowed or cost < aspiration):
                ties = ties + 1 if cost == least else 1
                if (cost < 0 or repair) and _draw(state, ties) == 0:
                    chosen, least = site, cost
    moves.state.work += 3 * len(tabu.fixed)
    if chosen >= 0 or movable == 0:
        return chosen

    skip = _draw(state, untabooed or movable)
    for site in range(len(tabu.fixed)):
        allowed = untabooed == 0 or tabu.tabu_until[site] < state.clock
        if allowed and _may_flip(tabu, site, may_open, may_close):
            if skip == 0:
                return site
            skip -= 1
    return -1


@routine
def _may_flip(tabu: Tabu, site: int, may_open: bool, may_close: bool) -> bool:
    return tabu.fixed[site] == FREE and (may_close if tabu.moves.is_open[site] else may_open)


@routine
def _keep_if_best(tabu: Tabu, instance: Instance) -> None:
    state, moves = tabu.state, tabu.moves
    within_limits = instance.min_open <= moves.state.count <= instance.max_open
    if within_limits and moves.state.cost < min(state.best_cost, instance.ceiling):
        served = recost(moves, instance.opening)
        if served and moves.state.cost < state.best_cost:
            state.best_cost = moves.state.cost
            state.found += 1
            state.stagnant = 0
            copy(moves.is_open, tabu.best)


@routine
def _draw(state: TabuState, below: int) -> int:
    """Lehmer's generator: each agent has its own, which numba's global one would not allow."""
    state.random = state.random * 48271 % _RANDOM_MODULUS
    return state.random % below

"""Tabu search over single flips (Michel and Van Hentenryck), with swaps and fixed sites."""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.uncapacitated.local.moves import (
    Moves,
    best_swap,
    cheapest_closing,
    flip,
    flip_cost,
    recost,
)
from coop.families.location.engines.uncapacitated.presolve.instance import Instance
from coop.families.location.settings import TabuSettings
from coop.protocol.data.arrays import FREE, OPEN, Bools, Fixings, Ints
from coop.search.heuristics.random import RANDOM_MODULUS, draw
from coop.search.jit.kernels import kernel, record, routine
from coop.search.jit.vectors import copy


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
    cursor: int  # where the scan for swaps goes on
    descending: bool  # stop at a local optimum instead of diversifying


class Tabu(NamedTuple):
    state: TabuState
    moves: Moves
    fixed: Fixings
    tabu_until: Ints  # a site may flip again once the clock has passed this
    may_leave: Bools  # scratch for swaps
    best: Bools  # the last improvement made here


def new_tabu(
    instance: Instance, settings: TabuSettings, rng: np.random.Generator, moves: Moves
) -> Tabu:
    sites = len(instance.opening)
    state = record(
        TabuState,
        min_tenure=settings.min_tenure,
        max_tenure=settings.max_tenure,
        patience=settings.patience,
        tenure=settings.max_tenure,
        best_cost=np.inf,
        random=int(rng.integers(1, RANDOM_MODULUS)),
    )
    return Tabu(
        state=state,
        moves=moves,
        fixed=instance.fixed.copy(),
        tabu_until=np.full(sites, -1),
        may_leave=np.zeros(sites + 1, np.bool_),
        best=np.zeros(sites, np.bool_),
    )


@kernel
def search(tabu: Tabu, instance: Instance, most_moves: int, most_work: int) -> bool:
    """Move until a limit is reached or patience runs out. False if there is no move to make."""
    state, moves = tabu.state, tabu.moves
    last_move, last_work = state.clock + most_moves, moves.state.work + most_work
    for site in range(len(tabu.fixed)):
        if tabu.fixed[site] != FREE and moves.is_open[site] != (tabu.fixed[site] == OPEN):
            flip(moves, instance, site)

    while True:
        _keep_if_best(tabu, instance)
        spent = state.clock >= last_move or moves.state.work >= last_work
        if spent or state.stagnant >= state.patience:
            return True
        first, second = choose_move(tabu, instance)
        if first < 0:
            return False
        cost = moves.state.cost
        for site in (first, second):
            if site >= 0:
                flip(moves, instance, site)
        tenure = state.tenure - 1 if moves.state.cost < cost else state.tenure + 1
        state.tenure = min(max(tenure, state.min_tenure), state.max_tenure)
        state.clock += 1
        state.stagnant += 1
        for site in (first, second):
            if site >= 0:
                tabu.tabu_until[site] = state.clock + state.tenure - 1


@routine
def choose_move(tabu: Tabu, instance: Instance) -> tuple[int, int]:
    """One site to flip or two to swap; -1 stands for none."""
    state, count = tabu.state, tabu.moves.state.count
    may_open, may_close = count < instance.max_open, count > instance.min_open
    repair = not instance.min_open <= count <= instance.max_open
    site = _best_flip(tabu, instance, may_open, may_close, repair)
    if site >= 0:
        return site, -1
    # Where flips cannot change the count both ways, swaps must do their work.
    if not repair and (state.descending or not may_open or (count > 1 and not may_close)):
        entering, leaving = _first_good_swap(tabu, instance, not (may_open or may_close))
        if entering >= 0 or state.descending:
            return entering, leaving
    return _random_flip(tabu, may_open, may_close), -1


@routine
def _best_flip(
    tabu: Tabu, instance: Instance, may_open: bool, may_close: bool, repair: bool
) -> int:
    """The best improving flip that is not tabu or beats the best solution; ties at random.

    To `repair` the number of open sites, the best flip is taken even if it does not improve.
    """
    state, moves = tabu.state, tabu.moves
    aspiration = min(state.best_cost - moves.state.cost, 0.0)
    chosen, least, ties = -1, np.inf if repair else -_noise(moves), 0
    for site in range(len(tabu.fixed)):
        cost = flip_cost(moves, instance.opening, site)
        if cost <= least and _may_flip(tabu, site, may_open, may_close):
            ties = ties + 1 if cost == least else 1
            allowed = tabu.tabu_until[site] < state.clock or cost < aspiration
            if allowed and draw(state, ties) == 0:
                chosen, least = site, cost
    moves.state.work += 2 * len(tabu.fixed)
    return chosen


@routine
def _first_good_swap(tabu: Tabu, instance: Instance, or_any: bool) -> tuple[int, int]:
    """The next improving swap that is not tabu; failing that, if `or_any`, a random one."""
    state, moves, sites = tabu.state, tabu.moves, len(tabu.fixed)
    cheapest = -1
    for respect_tabu in (True, False):
        if cheapest < 0:
            for site in range(sites):
                free = tabu.tabu_until[site] < state.clock or not respect_tabu
                tabu.may_leave[site] = free and _may_flip(tabu, site, False, True)
            cheapest = cheapest_closing(moves, instance, tabu.may_leave)
    moves.state.work += 3 * sites
    if cheapest < 0:
        return -1, -1
    for _ in range(sites):
        site = state.cursor = (state.cursor + 1) % sites
        if tabu.tabu_until[site] < state.clock and _may_flip(tabu, site, True, False):
            leaving, change = best_swap(moves, instance, site, tabu.may_leave, cheapest)
            if change < -_noise(moves):
                return site, leaving
    site = _random_flip(tabu, True, False) if or_any and not state.descending else -1
    if site < 0:
        return -1, -1
    return site, best_swap(moves, instance, site, tabu.may_leave, cheapest)[0]


@routine
def _random_flip(tabu: Tabu, may_open: bool, may_close: bool) -> int:
    """A random site to flip, and one that is not tabu if there is any; -1 if none may flip."""
    state, movable, untabooed = tabu.state, 0, 0
    for site in range(len(tabu.fixed)):
        if _may_flip(tabu, site, may_open, may_close):
            movable += 1
            untabooed += tabu.tabu_until[site] < state.clock
    skip = draw(state, untabooed or movable or 1)
    for site in range(len(tabu.fixed)):
        allowed = untabooed == 0 or tabu.tabu_until[site] < state.clock
        if allowed and _may_flip(tabu, site, may_open, may_close):
            if skip == 0:
                return site
            skip -= 1
    return -1


@routine
def _noise(moves: Moves) -> float:
    """The gain that may be mere rounding, and would let a descent go round in circles."""
    return 1e-13 * abs(moves.state.cost) + 1e-300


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

"""Tabu search over ejection chains, with strategic oscillation between feasible and overloaded."""

from typing import NamedTuple

import numpy as np

from coop.protocol.data.arrays import Ints
from coop.search.heuristics.ejection.chains import (
    Chains,
    Table,
    find_chain,
    follow_best,
    move,
    new_chains,
    recount,
)
from coop.search.heuristics.random import RANDOM_MODULUS, draw
from coop.search.jit.kernels import kernel, record, routine
from coop.search.jit.vectors import copy

FIXED = 2**62  # as the time until which a job rests
# At a local optimum the penalties of overloaded resources rise or, if there are none, all fall.
_RISE, _FALL = 1.05, 0.9
# Until there is a solution they rise faster, after each pass, and jobs are tried farther afield.
_HASTE = 1.3
_NOISE = 0.1  # of the jobs' spread: it varies the chains from one local optimum to the next
_KICK_INTERVAL = 10  # local optima per forced move
_PENALTY_RANGE = (1e-30, 1e30)  # so that none underflows or overflows
# Smaller gains may be rounding: a chain's, as a share of the spread, and a solution's, of its cost.
_LEAST_CHAIN_GAIN, _LEAST_GAIN = 1e-9, 1e-12


class TabuState:
    tenure: int
    moves: int
    stagnant: int  # moves since the last improvement or request for a guide
    best_excess: float
    found: int  # counts the improvements made here
    random: int
    cursor: int  # the last job tried
    failures: int  # jobs in a row from which no chain improves
    feasible: bool
    stale: bool  # has `where` been changed from outside?


class Tabu(NamedTuple):
    state: TabuState
    chains: Chains
    best: Ints  # the best solution, from here or elsewhere


def new_tabu(table: Table, rng: np.random.Generator, tenure: int, chain_length: int) -> Tabu:
    seed = int(rng.integers(1, RANDOM_MODULUS))
    state = record(TabuState, tenure=tenure, best_excess=np.inf, random=seed, stale=True)
    chains = new_chains(table, chain_length)
    return Tabu(state, chains, chains.where.copy())


@kernel
def search(tabu: Tabu, table: Table, most_work: int) -> None:
    """Follow each improving chain. Where there is none, adapt the penalties."""
    state, chains, jobs = tabu.state, tabu.chains, len(tabu.best)
    last_work = chains.state.work + most_work
    if state.stale:
        state.stale, state.failures = False, 0
        recount(chains, table)
        _keep_if_best(tabu, table)
    while chains.state.work < last_work:
        job = state.cursor = (state.cursor + 1) % jobs
        chains.state.work += 4
        if job == 0 and state.best_excess == np.inf:
            _scale_penalties(chains, _HASTE, 1.0)
            chains.state.width = min(chains.state.width * _HASTE, _PENALTY_RANGE[1])
        urgent = state.feasible or chains.rooms[chains.where[job]] < 0
        movable = urgent and chains.resting_until[job] < chains.state.clock
        if movable and find_chain(chains, table, job) < -_LEAST_CHAIN_GAIN * table.spread:
            follow_best(chains, table)
            state.failures = 0
        elif state.failures < jobs:
            state.failures += 1
            continue
        else:
            _leave_local_optimum(tabu, table)
        state.moves += 1
        state.stagnant += 1
        _keep_if_best(tabu, table)


@routine
def _leave_local_optimum(tabu: Tabu, table: Table) -> None:
    """Adapt the penalties and perturb the search. If it is feasible, return to the best first."""
    state, chains, solved = tabu.state, tabu.chains, tabu.state.best_excess < np.inf
    _scale_penalties(chains, _RISE, _FALL if state.feasible else 1.0)
    if state.feasible and solved:
        chains.state.width = table.spread
        for job in range(len(tabu.best)):
            if chains.resting_until[job] != FIXED:
                chains.where[job] = tabu.best[job]
        recount(chains, table)
    for job in range(len(tabu.best)):
        chains.noise[job] = _NOISE * table.spread * draw(state, 1024) / 1024
    state.failures = 0
    chains.state.clock += 1
    if not solved or draw(state, _KICK_INTERVAL) == 0:
        _force_move(tabu, table, solved)


@routine
def _force_move(tabu: Tabu, table: Table, solved: bool) -> None:
    """Move a random job, which is then tabu for some local optima."""
    state, chains = tabu.state, tabu.chains
    job, resource = draw(state, len(chains.where)), draw(state, len(chains.rooms))
    if chains.resting_until[job] >= chains.state.clock:
        return
    if not solved and table.excess[resource, job] < np.inf:
        move(chains, table, job, resource)  # The usual options may hold no solution.
    elif find_chain(chains, table, job) < np.inf:
        follow_best(chains, table)
    chains.resting_until[job] = chains.state.clock + draw(state, state.tenure + 1)


@routine
def _scale_penalties(chains: Chains, overloaded: float, others: float) -> None:
    for resource, room in enumerate(chains.rooms):
        penalty = chains.penalties[resource] * (overloaded if room < 0 else others)
        chains.penalties[resource] = min(max(penalty, _PENALTY_RANGE[0]), _PENALTY_RANGE[1])


@routine
def _is_feasible(chains: Chains) -> bool:
    overloaded = False
    for room in chains.rooms:
        overloaded |= room < 0
    return not overloaded


@routine
def _keep_if_best(tabu: Tabu, table: Table) -> None:
    state, chains = tabu.state, tabu.chains
    state.feasible = _is_feasible(chains)
    if chains.state.excess < state.best_excess and state.feasible:
        recount(chains, table)  # It sheds the rounding that updates accumulate.
        if chains.state.excess < state.best_excess * (1 - _LEAST_GAIN):
            state.best_excess, state.stagnant = chains.state.excess, 0
            state.found += 1
            copy(chains.where, tabu.best)

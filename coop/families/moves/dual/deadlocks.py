"""Finds a *deadlock*: a set of moves that have no order, even if all others are interrupted."""

from typing import NamedTuple

import numpy as np

from coop.families.moves.dual.learning import (
    DEADLOCKED,
    ORDERED,
    UNDECIDED,
    begin,
    go_on,
    write_order,
)
from coop.families.moves.dual.precedences import Precedences, new_precedences
from coop.families.moves.dual.screening import Screen, never_fitting, new_screen, trim
from coop.families.moves.network import Network, Sweep, new_sweep, promote_stuck, sweep_through
from coop.protocol.data.arrays import Ints
from coop.search.jit.kernels import kernel, record, routine
from coop.search.jit.vectors import copy

_MOST_FLAGS = 2_000_000  # A set that needs more is left undecided, which bounds the memory.
_CLAUSE_ENTRIES = 400_000  # for learnt clauses, which are forgotten when they fill half of it
_SWEEPS = 3  # quick tries for an order, before the exact test


class FinderState:
    count: int  # of `suspects`
    searching: bool  # Can the exact test of the latest set go on?


class Finder(NamedTuple):
    """The three tests of a set of moves, from the cheapest, and their scratch space."""

    screen: Screen
    sweep: Sweep
    search: Precedences
    suspects: Ints  # the moves of the latest set that matter
    trial: Ints
    deadlock: Ints
    state: FinderState

    @property
    def work(self) -> int:
        return int(self.screen.state.work + self.sweep.state.work + self.search.state.work)


def new_finder(network: Network, clause_entries: int = _CLAUSE_ENTRIES) -> Finder:
    arrivals, departures = np.diff(network.arrivals.starts), np.diff(network.departures.starts)
    flags = min(int(arrivals @ (arrivals + departures)), _MOST_FLAGS) + 1
    search = new_precedences(network, flags, clause_entries + 4 * flags)
    suspects, trial, deadlock = np.zeros((3, len(network.sources)), np.int64)
    return Finder(
        new_screen(network),
        new_sweep(network),
        search,
        suspects,
        trial,
        deadlock,
        record(FinderState),
    )


@kernel
def find_deadlock(
    network: Network, finder: Finder, ranked: Ints, patience: int, work: int, resume: bool
) -> tuple[int, int]:
    """Finds a small deadlock in the shortest prefix of these moves that has one.

    Returns a verdict and the deadlock's size. If they are ORDERED, the screen has the order. If
    UNDECIDED, a further call can `resume`. No test takes much longer than the `patience`, and past
    the `work` the deadlock stays as it is.
    """
    until, size, verdict = _spent(finder) + work, 0, ORDERED
    low, high = len(ranked) - 1 if resume else -1, len(ranked) + 1  # lengths without and with one
    while high - low > 1:
        count = (low + high) // 2
        copy(ranked[:count], finder.trial)
        verdict = _test(network, finder, count, patience, resume)
        if verdict == DEADLOCKED:
            size, high = _adopt(finder, count), count
        else:
            low = count
    untried = size
    while untried and _spent(finder) < until:
        untried -= 1
        for place in range(size - 1):
            finder.trial[place] = finder.deadlock[place + (place >= untried)]
        if _test(network, finder, size - 1, patience, size < 0) == DEADLOCKED:
            tried = size - 1 - untried
            size = _adopt(finder, size - 1)
            untried = max(size - tried, 0)
    return DEADLOCKED if size else verdict, size


@routine
def _spent(finder: Finder) -> int:
    return finder.screen.state.work + finder.sweep.state.work + finder.search.state.work


@routine
def _adopt(finder: Finder, count: int) -> int:
    """Makes the suspects the deadlock, in the trial's order, and returns its size."""
    present, size = finder.screen.present, 0
    for move in finder.suspects[: finder.state.count]:
        present[move] = 1
    for move in finder.trial[:count]:
        finder.deadlock[size] = move
        size, present[move] = size + present[move], 0
    return size


@routine
def _test(network: Network, finder: Finder, count: int, patience: int, resume: bool) -> int:
    """Tests the first moves of the trial for an order, by the cheapest means that settle it."""
    screen, sweep, search, state = finder.screen, finder.sweep, finder.search, finder.state
    if not resume:
        copy(finder.trial[:count], finder.suspects)
        state.count, state.searching = trim(network, screen, finder.suspects[:count]), False
    suspects = finder.suspects[: state.count]
    if not state.searching:
        for backwards in (False, True):
            stuck = never_fitting(network, screen, suspects, backwards)
            if stuck:
                state.count = stuck
                return DEADLOCKED
        for _ in range(_SWEEPS):
            sweep_through(network, sweep, suspects)
            if sweep.state.done == len(suspects):
                copy(sweep.order[: len(suspects)], screen.order[screen.state.first :])
                return ORDERED
            promote_stuck(sweep, suspects)
        state.searching = begin(network, search, suspects, screen.present)
    verdict = go_on(network, search, patience) if state.searching else UNDECIDED
    if verdict == ORDERED:
        write_order(search, suspects, screen.order[screen.state.first :])
    elif verdict == DEADLOCKED:
        state.count = 0
        for move in suspects:
            suspects[state.count] = move
            state.count += search.vertices.blamed[move]
    return verdict

"""Single-flip tabu search. Each row has a penalty, which rises while the row is violated.

The last knapsack is the objective, whose room is cut down to below each solution that is found.
"""

from typing import NamedTuple

import numpy as np

from coop.families.binary.presolve.knapsacks import Knapsacks, is_true
from coop.protocol.data.arrays import Fixings, Floats, Ints
from coop.search.heuristics.random import RANDOM_MODULUS, draw
from coop.search.jit.kernels import kernel, record, routine
from coop.search.jit.vectors import aligned, copy

FIXED = 2**62  # as the end of a column's rest
# A move looks at a sample, so that its cost does not grow with the program.
_SAMPLED_ROWS, _SAMPLED_FLIPS, _LONGEST_SCAN = 3, 20, 3000
_LEAST_IMPROVEMENT = 1e-6  # of the mean cost, that the next solution must gain
_REPAIR_BONUS = 0.5  # for a row that a flip makes hold, beside its relief in mean weights


class TabuState:
    random: int
    tenure: int
    moves: int
    stagnant: int  # moves since the last solution
    found: int
    violated: int
    work: int
    stale: bool  # The values or the objective's room have been changed from outside.


class Tabu(NamedTuple):
    values: Fixings
    best: Fixings
    resting_until: Ints
    excesses: Floats  # of each knapsack's load over its room
    scales: Floats  # one over its mean weight
    penalties: Floats
    violated: Ints  # a list of knapsacks
    places: Ints  # of each in that list
    state: TabuState


def new_tabu(sacks: Knapsacks, values: Fixings, rng: np.random.Generator, tenure: int) -> Tabu:
    rows, lengths = len(sacks.rooms), np.diff(sacks.starts)
    totals = np.bincount(np.arange(rows).repeat(lengths), sacks.weights, rows)
    scales = lengths / np.maximum(totals, 1e-200)
    state = record(
        TabuState, random=int(rng.integers(1, RANDOM_MODULUS)), tenure=tenure, stale=True
    )
    resting = aligned(len(values), dtype=np.int64)
    violated, places = aligned(2, rows, dtype=np.int64)
    measures = aligned(rows), scales, np.ones(rows)
    return Tabu(values.copy(), values.copy(), resting, *measures, violated, places, state)


@kernel
def search(sacks: Knapsacks, tabu: Tabu, work: int) -> None:
    """Moves for about so much work. `best` holds the latest solution that it has found."""
    state, objective = tabu.state, len(sacks.rooms) - 1
    until = state.work + work
    if state.stale:
        _recount(sacks, tabu)
    while state.work < until:
        if not state.violated:
            copy(tabu.values, tabu.best)
            state.found, state.stagnant = state.found + 1, 0
            state.work += len(tabu.best) // 8
            step = _LEAST_IMPROVEMENT / max(tabu.scales[objective], 1e-200)
            load = _load(sacks, tabu, objective)
            sacks.rooms[objective] = load - step
            _set_excess(tabu, objective, step)
        _move(sacks, tabu)


@routine
def _move(sacks: Knapsacks, tabu: Tabu) -> None:
    """Makes the best of a sample of the flips that relieve violated rows."""
    state, chosen, best_gain = tabu.state, -1, -np.inf
    state.moves, state.stagnant, state.work = state.moves + 1, state.stagnant + 1, state.work + 50
    for _ in range(min(_SAMPLED_ROWS, state.violated)):
        row = tabu.violated[draw(state, state.violated)]
        first, length = sacks.starts[row], sacks.starts[row + 1] - sacks.starts[row]
        place, tried = draw(state, max(length, 1)), 0
        for _ in range(min(length, _LONGEST_SCAN)):
            literal, place = sacks.literals[first + place], place + 1 if place + 1 < length else 0
            state.work += 2
            if is_true(tabu.values, literal) and tabu.resting_until[literal >> 1] <= state.moves:
                gain, tried = _gain(sacks, tabu, literal), tried + 1
                if gain > best_gain:
                    chosen, best_gain = literal, gain
                if tried == _SAMPLED_FLIPS:
                    break
    if best_gain <= 0:
        state.work += state.violated
        for row in tabu.violated[: state.violated]:
            tabu.penalties[row] += 1
    if chosen >= 0:
        _flip(sacks, tabu, chosen)


@routine
def _gain(sacks: Knapsacks, tabu: Tabu, literal: int) -> float:
    """The fall in the penalised violation, if a true literal is made false."""
    gain, column = 0.0, literal >> 1
    first = sacks.use_starts[2 * column]
    middle = sacks.use_starts[2 * column + 1]
    end = sacks.use_starts[2 * column + 2]
    for use in range(first, end):
        row, weight = sacks.use_rows[use], sacks.use_weights[use]
        before = tabu.excesses[row]
        after = before - weight if (use >= middle) == (literal & 1) else before + weight
        relief = (max(before, 0.0) - max(after, 0.0)) * tabu.scales[row]
        gain += tabu.penalties[row] * (relief + _REPAIR_BONUS * (int(before > 0) - int(after > 0)))
    tabu.state.work += 10 + 5 * (end - first)
    return gain


@routine
def _flip(sacks: Knapsacks, tabu: Tabu, literal: int) -> None:
    state, column = tabu.state, literal >> 1
    for use in range(sacks.use_starts[2 * column], sacks.use_starts[2 * column + 2]):
        row, weight = sacks.use_rows[use], sacks.use_weights[use]
        relieved = (use >= sacks.use_starts[2 * column + 1]) == (literal & 1)
        _set_excess(tabu, row, tabu.excesses[row] + (-weight if relieved else weight))
    tabu.values[column] = 1 - (literal & 1)
    tabu.resting_until[column] = state.moves + 1 + state.tenure // 2 + draw(state, state.tenure + 1)


@routine
def _set_excess(tabu: Tabu, row: int, excess: float) -> None:
    state = tabu.state
    if excess > 0 >= tabu.excesses[row]:
        tabu.violated[state.violated], tabu.places[row] = row, state.violated
        state.violated += 1
    elif tabu.excesses[row] > 0 >= excess:
        state.violated -= 1
        last = tabu.violated[state.violated]
        tabu.violated[tabu.places[row]], tabu.places[last] = last, tabu.places[row]
    tabu.excesses[row] = excess


@routine
def _load(sacks: Knapsacks, tabu: Tabu, row: int) -> float:
    load = 0.0
    for entry in range(sacks.starts[row], sacks.starts[row + 1]):
        load += sacks.weights[entry] * is_true(tabu.values, sacks.literals[entry])
    tabu.state.work += 2 * (sacks.starts[row + 1] - sacks.starts[row])
    return load


@routine
def _recount(sacks: Knapsacks, tabu: Tabu) -> None:
    tabu.state.stale = False
    for row in range(len(sacks.rooms)):
        tabu.penalties[row] = 1
        _set_excess(tabu, row, _load(sacks, tabu, row) - sacks.rooms[row])

"""Rows as knapsacks of literals, and the logical fixing that they allow.

The literal 2j + v says that column j has the value v. It weighs on each knapsack that this value
brings nearer to its limit, so all weights are positive.
"""

from typing import NamedTuple

import numpy as np

from coop.protocol.data.arrays import FREE, Fixings, Floats, Ints
from coop.protocol.data.rows import Rows
from coop.search.jit.kernels import kernel, record, routine
from coop.search.jit.vectors import aligned


class Knapsacks(NamedTuple):
    """Rows with positive weights and an upper side, indexed both by row and by literal."""

    starts: Ints
    literals: Ints
    weights: Floats
    rooms: Floats
    heaviest: Floats
    # The same by literal:
    use_starts: Ints
    use_rows: Ints
    use_weights: Floats


class TrailState:
    count: int
    weighed: int  # So many literals count in the slacks.
    work: int


class Trail(NamedTuple):
    """The literals that are true, in the order in which they became so."""

    literals: Ints
    values: Fixings
    slacks: Floats
    state: TrailState


def knapsacks_of(rows: Rows, columns: int) -> Knapsacks:
    """Turns one-sided rows into knapsacks."""
    literals, weights = 2 * rows.columns + (rows.values > 0), np.abs(rows.values)
    rooms = rows.upper - rows.sums(np.minimum(rows.values, 0))
    narrow = literals.astype(np.min_scalar_type(2 * columns))  # Sixteen bits sort far faster.
    order = np.argsort(narrow, kind="stable")
    use_starts = np.concatenate([[0], np.bincount(literals, minlength=2 * columns).cumsum()])
    uses = use_starts, rows.spread(np.arange(rows.size))[order], weights[order]
    return Knapsacks(rows.starts, literals, weights, rooms, rows.fold(np.maximum, weights), *uses)


def new_trail(sacks: Knapsacks) -> Trail:
    columns = len(sacks.use_starts) // 2
    values, slacks = aligned(columns, dtype=np.int8), aligned(len(sacks.rooms))
    values[:], slacks[:] = FREE, sacks.rooms
    return Trail(aligned(columns, dtype=np.int64), values, slacks, record(TrailState))


@kernel
def propagate(sacks: Knapsacks, trail: Trail, fixed: Fixings) -> bool:
    """Adds to `fixed` what follows from it. False if it cannot be completed."""
    shared = 0
    while shared < trail.state.count and is_true(fixed, trail.literals[shared]):
        shared += 1
    undo(sacks, trail, shared)
    for column in range(len(fixed)):
        if fixed[column] != FREE and not assume(sacks, trail, 2 * column + fixed[column]):
            return False
    for column in range(len(fixed)):
        fixed[column] = trail.values[column]
    return True


@routine
def is_true(values: Fixings, literal: int) -> bool:
    return bool(values[literal >> 1] == literal & 1)


@routine
def assume(sacks: Knapsacks, trail: Trail, literal: int) -> bool:
    """Makes a literal true, with all that follows. After a conflict the trail is as it was."""
    state, before = trail.state, trail.state.count
    if trail.values[literal >> 1] != FREE:
        return is_true(trail.values, literal)
    _push(trail, literal)
    while state.weighed < state.count:
        if not _weigh_next(sacks, trail):
            undo(sacks, trail, before)
            return False
    return True


@routine
def undo(sacks: Knapsacks, trail: Trail, size: int) -> None:
    """Frees all literals but the first `size` of the trail."""
    state = trail.state
    for place in range(size, state.count):
        literal = trail.literals[place]
        trail.values[literal >> 1] = FREE
        if place < state.weighed:
            for use in range(sacks.use_starts[literal], sacks.use_starts[literal + 1]):
                trail.slacks[sacks.use_rows[use]] += sacks.use_weights[use]
    state.count = state.weighed = size


@routine
def _push(trail: Trail, literal: int) -> None:
    trail.values[literal >> 1] = literal & 1
    trail.literals[trail.state.count] = literal
    trail.state.count += 1


@routine
def _weigh_next(sacks: Knapsacks, trail: Trail) -> bool:
    """Takes the next literal's weights off the slacks, and rules out what no longer fits."""
    literal, fits = trail.literals[trail.state.weighed], True
    first, end = sacks.use_starts[literal], sacks.use_starts[literal + 1]
    trail.state.weighed += 1
    trail.state.work += 10 + 4 * (end - first)
    for use in range(first, end):
        row = sacks.use_rows[use]
        slack = trail.slacks[row] - sacks.use_weights[use]
        trail.slacks[row] = slack
        fits &= slack >= 0
        if fits and slack < sacks.heaviest[row]:
            trail.state.work += 2 * (sacks.starts[row + 1] - sacks.starts[row])
            for entry in range(sacks.starts[row], sacks.starts[row + 1]):
                other = sacks.literals[entry]
                if sacks.weights[entry] > slack and trail.values[other >> 1] == FREE:
                    _push(trail, other ^ 1)
    return fits

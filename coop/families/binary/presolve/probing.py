"""Probing: tries both values of a variable, and keeps what follows.

A value that leads to a conflict is ruled out, and what follows from both is fixed. Where a value
leaves a row with room to spare, the variable's coefficient takes that room up.
"""

from typing import NamedTuple

import numpy as np

from coop.families.binary.presolve.knapsacks import Knapsacks, Trail, assume, is_true, undo
from coop.protocol.data.arrays import FREE, Bools, Floats, Ints
from coop.search.jit.kernels import kernel, routine

_LONGEST_ROW = 1000  # that is strengthened, since each probe of one of its columns scans it
_LARGEST_ROOM = 2.0**38  # Each weight may grow to the room, and their sum must stay exact.


class Probe(NamedTuple):
    """The knapsacks as probing strengthens them, and its scratch space."""

    weights: Floats  # of the knapsacks, as they are strengthened
    rooms: Floats
    pliable: Bools  # the knapsacks that may be
    sets: Ints  # each column's special ordered set
    heaviest: Floats  # of each set; 0 between uses
    implied_by: Ints  # for each literal, the latest column whose 0 implies it
    common: Ints


def new_probe(sacks: Knapsacks, pliable: Bools, sets: Ints) -> Probe:
    pliable = pliable & (np.diff(sacks.starts) <= _LONGEST_ROW) & (sacks.rooms < _LARGEST_ROOM)
    scratch = np.zeros(sets.max() + 1), np.full(2 * len(sets), -1), np.zeros(len(sets), np.int64)
    return Probe(sacks.weights.copy(), sacks.rooms.copy(), pliable, sets, *scratch)


@kernel
def probe_columns(sacks: Knapsacks, trail: Trail, probe: Probe, columns: Ints, work: int) -> int:
    """Probes these columns, and leaves on the trail what holds in any case.

    Returns how many were tried, or -1 for a conflict.
    """
    until = trail.state.work + work
    for place in range(len(columns)):
        if trail.state.work > until:
            return place
        if trail.values[columns[place]] == FREE and not _probe(sacks, trail, probe, columns[place]):
            return -1
    return len(columns)


@routine
def _probe(sacks: Knapsacks, trail: Trail, probe: Probe, column: int) -> bool:
    before, found = trail.state.count, 0
    for literal in range(2 * column, 2 * column + 2):
        if not assume(sacks, trail, literal):
            probe.common[0], found = literal ^ 1, 1
            break
        for place in range(before + 1, trail.state.count):
            implied = trail.literals[place]
            if literal == 2 * column:
                probe.implied_by[implied] = column
            elif probe.implied_by[implied] == column:
                probe.common[found] = implied
                found += 1
        for use in range(sacks.use_starts[2 * column], sacks.use_starts[2 * column + 2]):
            if probe.pliable[sacks.use_rows[use]]:
                _strengthen(sacks, trail, probe, sacks.use_rows[use], literal)
        undo(sacks, trail, before)
    holds = True
    for place in range(found):
        holds &= assume(sacks, trail, probe.common[place])
    return holds


@routine
def _strengthen(sacks: Knapsacks, trail: Trail, probe: Probe, row: int, literal: int) -> None:
    """Tightens a row's coefficient of the literal's column. The literal must be true."""
    first, end = sacks.starts[row], sacks.starts[row + 1]
    spare, own = probe.rooms[row], first
    for entry in range(first, end):
        other, weight = sacks.literals[entry], probe.weights[entry]
        own = entry if other >> 1 == literal >> 1 else own
        if is_true(trail.values, other ^ 1):
            continue
        if other & 1:  # Of a set, only the heaviest counts.
            group = probe.sets[other >> 1]
            weight = max(weight - probe.heaviest[group], 0.0)
            probe.heaviest[group] += weight
        spare -= weight
    for entry in range(first, end):
        probe.heaviest[probe.sets[sacks.literals[entry] >> 1]] = 0
    trail.state.work += 6 * (end - first)
    if spare > 0 and sacks.literals[own] == literal:
        probe.weights[own] += spare
    elif spare > 0:
        spare = min(spare, probe.weights[own])
        probe.weights[own] -= spare
        probe.rooms[row] -= spare

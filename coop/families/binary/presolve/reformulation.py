"""Presolve: an equivalent program with fewer rows and columns, and a tighter relaxation."""

import numpy as np

from coop.families.binary.presolve.knapsacks import (
    Knapsacks,
    Trail,
    knapsacks_of,
    new_trail,
    propagate,
)
from coop.families.binary.presolve.probing import new_probe, probe_columns
from coop.families.binary.presolve.program import Program, special_sets
from coop.protocol.data.arrays import FREE, Fixings
from coop.protocol.data.rows import Rows
from coop.protocol.deadline import Resumable
from coop.search.incumbent import Meter

_MOST_ROUNDS = 20  # a guard: presolve ends with the first round that changes nothing
_ROUND_OPERATIONS, _ENTRY_OPERATIONS = 300_000, 150  # what a round is charged
_MOST_PROBINGS = 4  # rounds that probe, which are the dear ones
_PROBING_SLICE = 2_000_000  # Probing ends with the first such slice that finds nothing.
_MOST_PROBING = 200_000_000  # operations in one round, however much it finds


def presolved(
    program: Program, values: Fixings, meter: Meter, probing: bool = False, by_costs: bool = False
) -> Resumable[Program | None]:
    """Presolves a program with these of its columns fixed. None if it has no solution.

    All solutions remain, unless columns are fixed `by_costs`, which only keeps an optimal one.
    """
    probings = _MOST_PROBINGS * probing
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        program = program.restricted(values)
        if (rows := tightened(program.rows)) is None:
            return None
        program = program._replace(rows=rows)
        yield from meter.spend(_ROUND_OPERATIONS + _ENTRY_OPERATIONS * len(rows.values))
        if not (rounds_left and program.columns.size):
            break
        sacks = knapsacks_of(rows.one_sided(), len(program.columns))
        trail, values = new_trail(sacks), _evident_values(program, sacks, by_costs)
        if not propagate(sacks, trail, values):
            return None
        if (values != FREE).any():
            continue
        if not probings:
            break
        if (stronger := (yield from _probed(program, sacks, trail, meter))) is None:
            return None
        if stronger is rows and not trail.state.count:
            break
        program, values, probings = program._replace(rows=stronger), trail.values, probings - 1
    return program


def tightened(rows: Rows) -> Rows | None:
    """Drops redundant rows and sides, and reduces the coefficients. None for a conflict."""
    least, most = rows.extremes()
    if (np.maximum(rows.lower, least) > np.minimum(rows.upper, most)).any():
        return None
    has_lower, has_upper = rows.lower > least, rows.upper < most
    sides = np.where(has_lower, rows.lower, -np.inf), np.where(has_upper, rows.upper, np.inf)
    rows = Rows(*rows[:3], *sides).scaled(np.where(has_upper, 1.0, -1.0))
    rows = _divided(_with_reduced_coefficients(rows.taken(has_lower | has_upper)))
    return None if (rows.lower > rows.upper).any() else rows


def _with_reduced_coefficients(rows: Rows) -> Rows:
    """Cuts each coefficient of an inequality down to the most by which it can be violated."""
    excess = rows.sums(np.maximum(rows.values, 0)) - rows.upper
    limits = rows.spread(np.where(rows.lower > -np.inf, np.inf, excess))
    upper = rows.upper - rows.sums(np.maximum(rows.values - limits, 0))
    return rows._replace(values=np.minimum(np.maximum(rows.values, -limits), limits), upper=upper)


def _divided(rows: Rows) -> Rows:
    """Divides each row by its greatest common divisor, and rounds its sides inwards."""
    divisors = rows.fold(np.gcd, np.abs(rows.values).astype(np.int64))
    sides = np.ceil(rows.lower / divisors), np.floor(rows.upper / divisors)
    return Rows(rows.starts, rows.columns, rows.values / rows.spread(divisors), *sides)


def _evident_values(program: Program, sacks: Knapsacks, by_costs: bool) -> Fixings:
    """The fixings that need no propagation.

    A literal that fits nowhere is false. One that costs nothing and weighs nothing is true.
    """
    values = program.none_fixed()
    if by_costs:
        harmless = (np.diff(sacks.use_starts) == 0).reshape(-1, 2).T & ~program.in_rough_row
        values[harmless[1] & (program.costs <= 0)] = 1
        values[harmless[0] & (program.costs >= 0)] = 0
    false = sacks.literals[sacks.weights > sacks.rooms.repeat(np.diff(sacks.starts))]
    values[false >> 1] = 1 - (false & 1)
    return values


def _probed(
    program: Program, sacks: Knapsacks, trail: Trail, meter: Meter
) -> Resumable[Rows | None]:
    """Probes while that pays, and returns the rows: the same object, unless some are stronger.

    None for a conflict.
    """
    rows, count = program.rows, len(program.columns)
    pliable = (rows.lower == -np.inf) & (sacks.heaviest[: rows.size] > 1)
    sets = special_sets(rows, count)[0]
    probe = new_probe(sacks, np.pad(pliable, (0, len(sacks.rooms) - rows.size)), sets)
    share = np.bincount(
        sacks.literals >> 1, sacks.weights / sacks.rooms.repeat(np.diff(sacks.starts)), count
    )
    columns, found = np.argsort(-share, kind="stable"), 0
    while columns.size and trail.state.work < _MOST_PROBING:
        began = trail.state.work
        if (tried := probe_columns(sacks, trail, probe, columns, _PROBING_SLICE)) < 0:
            return None
        yield from meter.spend(trail.state.work - began)
        before, found = found, trail.state.count + int((probe.weights != sacks.weights).sum())
        columns = columns[tried : len(columns) * (found > before)]
    if np.array_equal(probe.weights, sacks.weights):
        return rows
    values = np.copysign(probe.weights[: len(rows.values)], rows.values)
    upper = probe.rooms[: rows.size] + rows.sums(np.minimum(values, 0))
    return rows._replace(values=values, upper=upper).with_entries(values != 0)

"""Heuristics that start from a relaxed solution: rounding, diving and neighbourhood search.

Each large neighbourhood is a short branch-and-cut with most columns fixed. It is the core problem
of the least reduced costs, or that of RINS, or without an incumbent that of RENS.
"""

from collections.abc import Callable, Iterator

import numpy as np

from coop.families.binary.dual.relaxation import INTEGRALITY, Relaxation, fractional
from coop.families.binary.presolve.knapsacks import Knapsacks, Trail, assume
from coop.families.binary.presolve.model import BinaryStore
from coop.families.binary.presolve.program import Program
from coop.families.binary.settings import CutSettings
from coop.protocol.data.arrays import FREE, Fixings, Floats, Ints
from coop.protocol.deadline import Resumable
from coop.search.jit.kernels import kernel
from coop.search.linear.program import Outcome

Polish = Callable[[Program, Fixings, float], Resumable[None]]  # with these fixings and operations

_SHARE, _LUCKY_SHARE = 0.1, 0.3  # of all operations, after finding nothing and after a find
_LEAST_EFFORT, _EFFORT_SHARE = 5_000_000, 0.3  # for one dive or one neighbourhood
_MOST_FREE = 0.5  # of the program's columns, in a neighbourhood that is worth searching
_COLUMNS_PER_ROW, _FEWEST_COLUMNS = 5, 300  # in the core problem
_RUN_OPERATIONS = 100_000  # charged for any run, so that one that does nothing also waits


class Heuristics:
    """Runs the heuristics in turn, within a share of the work that grows when they succeed."""

    def __init__(self, best: BinaryStore, settings: CutSettings, polish: Polish) -> None:
        self._best, self._settings, self._polish = best, settings, polish
        self._due = self._turns = 0

    def run(
        self, lp: Relaxation, values: Fixings, outcome: Outcome, always: bool
    ) -> Resumable[None]:
        """Looks for solutions from a node's outcome, unless the heuristics have had their share."""
        best, began, cutoff = self._best, lp.meter.operations, self._best.cutoff
        if began < self._due and not always:
            return
        effort, self._turns = max(_LEAST_EFFORT, _EFFORT_SHARE * began), self._turns + 1
        _round_off(lp, values, outcome.values, best)
        for attempt in self._attempts(lp, values, outcome, effort):
            if not lp.as_objective(outcome.bound) > best.cutoff:
                yield from attempt
        share = _LUCKY_SHARE if best.cutoff < cutoff else _SHARE
        self._due = began + int((lp.meter.operations - began + _RUN_OPERATIONS) / share)

    def _attempts(
        self, lp: Relaxation, values: Fixings, outcome: Outcome, effort: float
    ) -> Iterator[Resumable[None]]:
        best, program, most = self._best, lp.program, _MOST_FREE * len(values)
        count = max(_COLUMNS_PER_ROW * program.rows.size, _FEWEST_COLUMNS)
        if self._settings.polish and 2 * count <= most:
            yield self._polish(program, _by_reduced_costs(values, outcome, count), effort)
        if self._settings.diving:
            yield _dive(lp, values, outcome.values, best, self._turns % 2 == 1, effort)
        if self._settings.polish:
            near = _near_the_incumbent(lp, values, outcome, best)
            if np.count_nonzero(near == FREE) <= most:
                yield self._polish(program, near, effort)


def _round_off(lp: Relaxation, values: Fixings, point: Floats, best: BinaryStore) -> None:
    """Rounds with propagation.

    The columns at 1 go first, then the fractional ones from the largest, then those at 0.
    """
    if lp.propagate(values.copy()):
        used = np.flatnonzero(point > INTEGRALITY)
        order = used[np.argsort(-point[used], kind="stable")]
        if complete(lp.sacks, lp.trail, order, point):
            best.offer(lp.program.widened(lp.trail.values))


def _dive(
    lp: Relaxation,
    values: Fixings,
    point: Floats,
    best: BinaryStore,
    upwards: bool,
    operations: float,
) -> Resumable[None]:
    """Dives: fixes a fractional column, propagates, solves again, and so on.

    It backtracks one step.
    """
    until = lp.meter.operations + operations
    while (candidates := fractional(values, point)).size and lp.meter.operations < until:
        shares = point[candidates]
        column = candidates[(shares if upwards else np.abs(shares - 0.5)).argmax()]
        first = int(upwards or point[column] > 0.5)
        for value in (first, 1 - first):
            trial = values.copy()
            trial[column] = value
            if lp.propagate(trial):
                outcome = yield from lp.solve(trial, best.cutoff)
                if outcome.solved and not lp.as_objective(outcome.bound) > best.cutoff:
                    break
        else:
            return
        values, point = trial, outcome.values
        lp.fix_by_reduced_costs(values, outcome, best.cutoff)
    _round_off(lp, values, point, best)


def _near_the_incumbent(
    lp: Relaxation, values: Fixings, outcome: Outcome, best: BinaryStore
) -> Fixings:
    """RINS: fixes what the relaxed solution shares with the incumbent.

    Without one it is RENS, which fixes what is whole.
    """
    point = outcome.values
    near = point > 0.5 if best.incumbent is None else best.incumbent[lp.program.columns]
    return np.where((values == FREE) & (np.abs(point - near) < INTEGRALITY), near, values).astype(
        np.int8
    )


def _by_reduced_costs(values: Fixings, outcome: Outcome, count: int) -> Fixings:
    """The core problem: fixes all but the `count` columns that are cheapest to move."""
    fixed = np.where(values == FREE, outcome.values > 0.5, values).astype(np.int8)
    free = np.flatnonzero(values == FREE)
    fixed[free[np.argsort(np.abs(outcome.reduced[free]), kind="stable")[:count]]] = FREE
    return fixed


@kernel
def complete(sacks: Knapsacks, trail: Trail, first: Ints, point: Floats) -> bool:
    """Gives every column its nearer value or, after a conflict, the other one."""
    for turn in range(len(first) + len(point)):
        column = first[turn] if turn < len(first) else turn - len(first)
        if trail.values[column] == FREE:
            literal = 2 * column + (point[column] > 0.5)
            if not (assume(sacks, trail, literal) or assume(sacks, trail, literal ^ 1)):
                return False
    return True

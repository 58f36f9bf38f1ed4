"""Solutions from relaxed ones: by rounding, by diving, and by searching a neighbourhood."""

from collections.abc import Callable, Iterator

import numpy as np

from coop.families.binary.dual.core import Core, fractional
from coop.families.binary.presolve.best import Best
from coop.families.binary.presolve.knapsacks import Knapsacks, Trail, assume
from coop.families.binary.presolve.program import Program
from coop.families.binary.settings import CutSettings
from coop.protocol.data.arrays import FREE, Fixings, Floats, Ints
from coop.protocol.deadline import Resumable
from coop.search.jit.kernels import kernel
from coop.search.linear.program import Outcome

Polish = Callable[[Program, Fixings, float], Resumable[None]]  # with these fixings and operations

_SHARE, _LUCKY_SHARE = 0.1, 0.3  # of all operations, after finding nothing and after a find
_LEAST_EFFORT, _EFFORT_SHARE = 5_000_000, 0.3  # for one dive or one neighbourhood
_MOST_FREE = 0.5  # of the core's columns, in a neighbourhood that is worth searching
_COLUMNS_PER_ROW, _FEWEST_COLUMNS = 5, 300  # in the neighbourhood of the least reduced costs


class Heuristics:
    def __init__(self, best: Best, settings: CutSettings, polish: Polish) -> None:
        self._best, self._settings, self._polish = best, settings, polish
        self._due = self._turns = 0

    def run(self, core: Core, values: Fixings, outcome: Outcome, always: bool) -> Resumable[None]:
        """Unless they have had their share of the work."""
        best, began, cutoff = self._best, core.meter.operations, self._best.cutoff
        if began < self._due and not always:
            return
        effort, self._turns = max(_LEAST_EFFORT, _EFFORT_SHARE * began), self._turns + 1
        _round_off(core, values, outcome.values, best)
        for attempt in self._attempts(core, values, outcome, effort):
            if not core.as_objective(outcome.bound) > best.cutoff:
                yield from attempt
        share = _LUCKY_SHARE if best.cutoff < cutoff else _SHARE
        self._due = began + int((core.meter.operations - began + 100_000) / share)

    def _attempts(
        self, core: Core, values: Fixings, outcome: Outcome, effort: float
    ) -> Iterator[Resumable[None]]:
        best, program, most = self._best, core.program, _MOST_FREE * len(values)
        count = max(_COLUMNS_PER_ROW * program.rows.size, _FEWEST_COLUMNS)
        if self._settings.polish and 2 * count <= most:
            yield self._polish(program, _by_reduced_costs(values, outcome, count), effort)
        if self._settings.diving:
            yield _dive(core, values, outcome.values, best, self._turns % 2 == 1, effort)
        if self._settings.polish:
            near = _near_the_incumbent(core, values, outcome, best)
            if np.count_nonzero(near == FREE) <= most:
                yield self._polish(program, near, effort)


def _round_off(core: Core, values: Fixings, point: Floats, best: Best) -> None:
    """The columns at 1 go first, then the fractional ones from the largest, then those at 0."""
    if core.propagate(values.copy()):
        used = np.flatnonzero(point > 1e-6)
        order = used[np.argsort(-point[used], kind="stable")]
        if complete(core.sacks, core.trail, order, point):
            best.offer(core.program.widened(core.trail.values))


def _dive(
    core: Core, values: Fixings, point: Floats, best: Best, upwards: bool, operations: float
) -> Resumable[None]:
    """Fixes a fractional column, propagates and solves again, and so on. It backtracks one step."""
    until = core.meter.operations + operations
    while (candidates := fractional(values, point)).size and core.meter.operations < until:
        shares = point[candidates]
        column = candidates[(shares if upwards else np.abs(shares - 0.5)).argmax()]
        first = int(upwards or point[column] > 0.5)
        for value in (first, 1 - first):
            trial = values.copy()
            trial[column] = value
            if core.propagate(trial):
                outcome = yield from core.solve(trial, best.cutoff)
                if outcome.solved and not core.as_objective(outcome.bound) > best.cutoff:
                    break
        else:
            return
        values, point = trial, outcome.values
        core.fix_by_reduced_costs(values, outcome, best.cutoff)
    _round_off(core, values, point, best)


def _near_the_incumbent(core: Core, values: Fixings, outcome: Outcome, best: Best) -> Fixings:
    """Fixes what the relaxed solution shares with it or, without one, what is whole."""
    point = outcome.values
    near = point > 0.5 if best.incumbent is None else best.incumbent[core.program.columns]
    return np.where((values == FREE) & (np.abs(point - near) < 1e-6), near, values).astype(np.int8)


def _by_reduced_costs(values: Fixings, outcome: Outcome, count: int) -> Fixings:
    """Fixes all but so many columns, which are those that are cheapest to move."""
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

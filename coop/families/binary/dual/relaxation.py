"""The linear relaxation of the presolved program, and the global state from which it is built.

Fixings that hold in the whole tree shrink the program. Once enough have come, it is presolved anew,
and the cuts are carried over to the new relaxation.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np

from coop.families.binary.dual.cliques import graph_for, separate_cliques
from coop.families.binary.dual.covers import (
    Choices,
    Lifting,
    choices_of,
    new_lifting,
    separate_covers,
)
from coop.families.binary.dual.gomory import separate_gomory
from coop.families.binary.presolve.knapsacks import knapsacks_of, new_trail, propagate
from coop.families.binary.presolve.program import Program
from coop.families.binary.presolve.reformulation import presolved
from coop.protocol.data.arrays import FREE, Fixings, Floats, Ints
from coop.protocol.data.rows import Rows, no_rows
from coop.protocol.deadline import Resumable
from coop.search.incumbent import Meter
from coop.search.linear.cutting import CutProgram
from coop.search.linear.harvest import new_harvest
from coop.search.linear.program import Outcome
from coop.search.scale import unit_of

Bound = TypeVar("Bound", float, Floats)

INTEGRALITY = 1e-6  # A value that is nearer than this to 0 or 1 counts as whole.
_MOST_CUTS, _MOST_ENTRIES = 600, 50_000  # in one harvest, which is allocated once
# Denser or shallower cuts slow the simplex method more than they help.
_GOMORY_ROWS, _GOMORY_LENGTH, _GOMORY_DEPTH = 30, 150, 0.003
_GOMORY_SPREAD = 0.48  # from a half. The row of a column that is nearly whole gives a shallow cut.
_COLUMNS_PER_GOMORY_ENTRY = 20  # A wider program can bear longer cuts.
_SEPARATION_OPERATIONS = 10_000_000  # for one call of a separator, which cannot pause
_SHRUNK = 0.75  # With this share of its columns left, the program is presolved anew.


class Relaxation:
    """The linear relaxation of a presolved program, with its propagation and its separators.

    `values` are fixings of that program's columns. An outcome is in the relaxation's units.
    """

    def __init__(self, program: Program, meter: Meter) -> None:
        self.program, self.meter = program, meter
        self.sacks = knapsacks_of(program.rows.one_sided(), len(program.columns))
        self.trail = new_trail(self.sacks)
        self._unit = unit_of(program.costs)
        self.cuts = CutProgram(program.costs / self._unit, program.rows, meter)
        self.linear = self.cuts.linear
        self._harvest = new_harvest(_MOST_CUTS, _MOST_ENTRIES + 2 * len(program.columns))
        self._charged = 0

    def as_objective(self, bound: Bound) -> Bound:
        """Converts a bound from the relaxation's units.

        Rounding never takes a bound past an objective that it was not above.
        """
        return bound * self._unit + self.program.offset

    def in_units(self, objective: float) -> float:
        return (objective - self.program.offset) / self._unit

    def propagate(self, values: Fixings) -> bool:
        return propagate(self.sacks, self.trail, values)

    def solve(
        self, values: Fixings, cutoff: float, on_bound: Callable[[float], None] | None = None
    ) -> Resumable[Outcome]:
        self.linear.set_bounds(values == 1, values != 0)
        yield from self.charge()
        return (yield from self.linear.solve(self.in_units(cutoff), on_bound))

    def fix_by_reduced_costs(self, values: Fixings, outcome: Outcome, cutoff: float) -> bool:
        """Adds the fixings that reduced costs imply, and says whether there were any.

        The outcome must be of a node that had no other fixings than some of these.
        """
        dear = self.as_objective(outcome.bound + np.abs(outcome.reduced)) > cutoff
        settled = np.flatnonzero(dear & (values == FREE))
        values[settled] = outcome.reduced[settled] < 0
        return bool(settled.size)

    def covers(self, point: Floats, rng: np.random.Generator) -> Rows:
        choices, lifting = self._covering
        rows = rng.permutation(len(choices.rooms))
        separate_covers(choices, lifting, point, rows, self._harvest, _SEPARATION_OPERATIONS)
        return self._harvest.gathered()

    def cliques(self, point: Floats) -> Rows:
        graph = graph_for(self.sacks, point)
        separate_cliques(self.sacks, self.trail, graph, self._harvest, _SEPARATION_OPERATIONS)
        return self._harvest.gathered()

    def gomory_cuts(self, point: Floats) -> Rows:
        distances = np.abs(point - 0.5)
        columns = np.flatnonzero(distances < _GOMORY_SPREAD)
        rows, multipliers = self.cuts.tableau(
            columns[np.argsort(distances[columns])[:_GOMORY_ROWS]]
        )
        activities = rows.activities(point)
        sides = np.where(rows.upper - activities < activities - rows.lower, rows.upper, rows.lower)
        longest = _GOMORY_LENGTH + len(point) // _COLUMNS_PER_GOMORY_ENTRY
        scratch = np.empty(len(point))
        separate_gomory(rows, sides, multipliers, point, longest, scratch, self._harvest)
        cuts = self._harvest.gathered()
        depths = (cuts.activities(point) - cuts.upper) / np.sqrt(cuts.sums(cuts.values**2))
        return cuts.taken(depths > _GOMORY_DEPTH)

    def charge(self) -> Resumable[None]:
        """Charges the meter for what the kernels have done since the last call."""
        before, self._charged = self._charged, int(self.trail.state.work + self._harvest.state.work)
        yield from self.meter.spend(self._charged - before)

    @cached_property
    def _covering(self) -> tuple[Choices, Lifting]:
        choices = choices_of(self.program)
        return choices, new_lifting(choices)


def fractional(values: Fixings, point: Floats) -> Ints:
    """The free columns whose values at the point are not whole."""
    return np.flatnonzero((np.abs(point - 0.5) < 0.5 - INTEGRALITY) & (values == FREE))


class GlobalState:
    """The fixings and cuts that hold in the whole tree, and the relaxation that they leave.

    All of it holds in an optimal solution, if the incumbent can be beaten.
    """

    def __init__(self, program: Program, meter: Meter, probing: bool) -> None:
        self.fixed = program.fixed.copy()
        self.free = len(program.columns)
        self.exhausted = False  # Then the incumbent cannot be beaten.
        self.lp: Relaxation | None = None
        self._program, self._meter, self._probing = program, meter, probing
        self._is_presolved = False
        self._waiting = no_rows()  # cuts for the next relaxation, over all the problem's columns
        self._root: tuple[Relaxation, Outcome] | None = None
        self._cutoff = np.inf  # that the root's reduced costs were last held against

    @property
    def columns(self) -> Ints:
        """The columns of the latest presolved program."""
        return self._program.columns

    @property
    def has_shrunk(self) -> bool:
        return self.free <= _SHRUNK * len(self._program.columns)

    def contradicts(self, fixed: Fixings) -> bool:
        return bool((fixed + self.fixed == 1).any())

    def impose(self, fixed: Fixings) -> None:
        self.exhausted |= self.contradicts(fixed)
        np.maximum(self.fixed, fixed, out=self.fixed)
        self.free = int(np.count_nonzero(self.fixed == FREE))

    def take_cuts(self, cuts: Rows) -> None:
        """Takes in other workers' cuts, which are over all the problem's columns."""
        if self.lp:
            self.lp.cuts.add(cuts.substituted(self._program.fixed), told=True)
        else:
            self._waiting = self._waiting.joined(cuts)

    def widened(self, cuts: Rows) -> Rows:
        """Renumbers cuts from the presolved program's columns to the problem's."""
        return cuts._replace(columns=self._program.columns[cuts.columns])

    def note_root(self, fixed: Fixings, outcome: Outcome) -> None:
        """Keeps the root's outcome, whose reduced costs fix more whenever the cutoff falls."""
        assert self.lp
        self.impose(fixed)
        self._root, self._cutoff = (self.lp, outcome), np.inf

    def presolve(self, values: Fixings) -> Resumable[Fixings | None]:
        """Presolves for the first time, and returns the fixings.

        It breaks ties, and so must not depend on any news that has come in.
        """
        program = yield from presolved(self._program, values, self._meter, self._probing, True)
        self._adopt(program)
        return program and program.fixed

    def refresh(self, cutoff: float) -> Resumable[None]:
        """Applies the cutoff, and presolves anew if the program has shrunk.

        Afterwards there is a relaxation, unless no column is free or the search is exhausted.
        """
        if self._root and cutoff < self._cutoff:
            (lp, outcome), self._cutoff = self._root, cutoff
            values = self.fixed[lp.program.columns]
            if lp.fix_by_reduced_costs(values, outcome, cutoff):
                self.impose(lp.program.widened(values))
        if self.exhausted or (self.lp and not self.has_shrunk):
            return
        carried = (
            self.widened(self.lp.cuts.pool.taken(self.lp.cuts.in_use)) if self.lp else no_rows()
        )
        if self.lp:
            self._waiting, self.lp = self.widened(self.lp.cuts.pool), None
        if self.has_shrunk or not self._is_presolved:
            values = self.fixed[self._program.columns]
            self._adopt((yield from presolved(self._program, values, self._meter, self._probing)))
        if self.free and not self.exhausted:
            self.lp = Relaxation(self._program, self._meter)
            if (carried := self._still_binding(carried)).size:
                self.lp.cuts.add(carried)
                self.lp.cuts.use(np.arange(self.lp.cuts.pool.size))
            self.lp.cuts.add(self._still_binding(self._waiting), told=True)
            self._waiting = no_rows()

    def _adopt(self, program: Program | None) -> None:
        if program is None:
            self.exhausted = True
        else:
            self._program, self._is_presolved = program, True
            self.impose(program.fixed)

    def _still_binding(self, cuts: Rows) -> Rows:
        cuts = cuts.substituted(self._program.fixed)
        return cuts.taken(cuts.extremes()[1] > cuts.upper)

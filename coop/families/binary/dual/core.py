"""The presolved program below a root, with its relaxation and the kernels' space."""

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
from coop.protocol.data.arrays import FREE, Fixings, Floats, Ints
from coop.protocol.data.rows import Rows
from coop.protocol.deadline import Resumable
from coop.search.incumbent import Meter
from coop.search.linear.cutting import CutProgram
from coop.search.linear.harvest import new_harvest
from coop.search.linear.program import Outcome
from coop.search.scale import unit_of

Bound = TypeVar("Bound", float, Floats)

_FRACTIONAL = 1e-6
_MOST_CUTS = 600
# Denser or shallower cuts slow the simplex method more than they help.
_GOMORY_ROWS, _GOMORY_LENGTH, _GOMORY_DEPTH = 30, 150, 0.003
_SEPARATION_OPERATIONS = 10_000_000


class Core:
    """`values` are the fixings of its own columns. An outcome is in the relaxation's units."""

    def __init__(self, program: Program, meter: Meter) -> None:
        self.program, self.meter = program, meter
        self.sacks = knapsacks_of(program.rows.one_sided(), len(program.columns))
        self.trail = new_trail(self.sacks)
        self._unit = unit_of(program.costs)
        self.cuts = CutProgram(program.costs / self._unit, program.rows, meter)
        self.linear = self.cuts.linear
        self._harvest = new_harvest(_MOST_CUTS, 50_000 + 2 * len(program.columns))
        self._charged = 0

    def as_objective(self, bound: Bound) -> Bound:
        """Rounding never takes a bound past an objective that it was not above."""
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
        """The outcome is of a node that had no other fixings than some of these. Were any added?"""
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
        columns = np.flatnonzero(distances < 0.48)
        rows, multipliers = self.cuts.tableau(
            columns[np.argsort(distances[columns])[:_GOMORY_ROWS]]
        )
        activities = rows.activities(point)
        sides = np.where(rows.upper - activities < activities - rows.lower, rows.upper, rows.lower)
        longest, scratch = _GOMORY_LENGTH + len(point) // 20, np.empty(len(point))
        separate_gomory(rows, sides, multipliers, point, longest, scratch, self._harvest)
        cuts = self._harvest.gathered()
        depths = (cuts.activities(point) - cuts.upper) / np.sqrt(cuts.sums(cuts.values**2))
        return cuts.taken(depths > _GOMORY_DEPTH)

    def charge(self) -> Resumable[None]:
        """For what the kernels have done since the last time."""
        before, self._charged = self._charged, int(self.trail.state.work + self._harvest.state.work)
        yield from self.meter.spend(self._charged - before)

    @cached_property
    def _covering(self) -> tuple[Choices, Lifting]:
        choices = choices_of(self.program)
        return choices, new_lifting(choices)


def fractional(values: Fixings, point: Floats) -> Ints:
    return np.flatnonzero((np.abs(point - 0.5) < 0.5 - _FRACTIONAL) & (values == FREE))

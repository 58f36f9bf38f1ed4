"""The primal agent: tabu search, steered by what the dual agents learn."""

from typing import Any

import numpy as np

from coop.families.binary.presolve.knapsacks import knapsacks_of
from coop.families.binary.presolve.model import BinaryModel, BinaryStore
from coop.families.binary.presolve.program import Program, whole_program
from coop.families.binary.presolve.reformulation import tightened
from coop.families.binary.primal.tabu import FIXED, new_tabu, search
from coop.families.binary.settings import FlipSettings
from coop.protocol.data.arrays import FREE, Array, Fixings
from coop.protocol.data.rows import Rows
from coop.protocol.wire.messages import Incumbent
from coop.search.heuristics.agent import PrimalAgent

# In operations. Steps double, so that an easy problem waits for no long one.
_FIRST_STEP, _LONGEST_STEP = 200_000, 5_000_000
_SHRUNK = 0.5  # With this share of its columns left, the search is set up anew.


class TabuAgent(PrimalAgent):
    def __init__(self, model: BinaryModel, rng: np.random.Generator, **options: Any) -> None:
        self._settings, self._rng, self._best = FlipSettings(**options), rng, BinaryStore(model)
        self.work = self._best.counts
        self._step = _FIRST_STEP
        program = whole_program(model.problem)
        self._set_up(program, (program.costs < 0).astype(np.int8))

    def search(self) -> Incumbent | None:
        if self.finished:
            return None
        state = self._tabu.state
        found, moves, work = state.found, state.moves, state.work
        search(self._sacks, self._tabu, self._step)
        self.work.update(moves=int(state.moves - moves), operations=int(state.work - work))
        self._step = min(2 * self._step, _LONGEST_STEP)
        if state.found > found:
            self._best.offer(self._program.widened(self._tabu.best))
            self._aim()
        return self._best.improvement()

    def learn(self, solution: Array, objective: float) -> None:
        if self._best.learn(solution, objective):
            self._aim()
            self.follow(solution)

    def fix(self, fixed: Fixings) -> None:
        values, tabu = fixed[self._program.columns].astype(np.int8), self._tabu
        free = values == FREE
        tabu.values[~free], tabu.resting_until[~free], tabu.state.stale = values[~free], FIXED, True
        if not free.any():
            self.finished = True
        elif free.mean() <= _SHRUNK:
            self._set_up(self._program.restricted(values), tabu.values[free])

    def follow(self, guide: Array) -> None:
        """Moves to a relaxed solution, which the search then repairs."""
        tabu = self._tabu
        np.copyto(tabu.values, guide[self._program.columns] == 1, where=tabu.resting_until != FIXED)
        tabu.state.stale = True

    def wants_guide(self) -> bool:
        if stagnant := bool(self._tabu.state.stagnant >= self._settings.patience):
            self._tabu.state.stagnant = 0
        return stagnant

    def _set_up(self, program: Program, values: Fixings) -> None:
        """Builds the search for a program, with its objective as the last knapsack."""
        rows = tightened(program.rows) or program.rows
        priced = np.flatnonzero(program.costs)
        objective = Rows(
            np.array([0, len(priced)]), priced, program.costs[priced], *np.zeros((2, 1))
        )
        self._program = program
        self._sacks = knapsacks_of(rows.one_sided().joined(objective), len(values))
        self._tabu = new_tabu(self._sacks, values, self._rng, self._settings.tenure)
        self.work["operations"] += 100 * len(rows.values)
        self._aim()

    def _aim(self) -> None:
        """Sets the objective's room, so that only a better solution fits."""
        program = self._program
        least = program.offset + np.minimum(program.costs, 0).sum()
        known = self._best.incumbent is not None
        self._sacks.rooms[-1] = (
            self._best.cutoff - least if known else np.abs(program.costs).sum() * 2
        )
        self._tabu.state.stale = True

"""The primal agent: tabu search, steered by what the dual agents learn."""

from typing import Any

import numpy as np

from coop.families.assignment.presolve.model import AssignmentModel
from coop.families.assignment.settings import ChainSettings
from coop.protocol.data.arrays import FREE, Array, Fixings
from coop.protocol.wire.messages import Incumbent
from coop.search.heuristics.agent import PrimalAgent
from coop.search.heuristics.ejection.chains import Table
from coop.search.heuristics.ejection.tabu import FIXED, new_tabu, search

_STEP_OPERATIONS = 2_000_000  # between two looks at the mail


class TabuAgent(PrimalAgent):
    def __init__(self, model: AssignmentModel, rng: np.random.Generator, **options: Any) -> None:
        instance = model.instance
        self._table = Table(*(getattr(instance, field) for field in Table._fields))
        self._settings = settings = ChainSettings(**options)
        self._tabu = new_tabu(self._table, rng, settings.tenure, settings.chain_length)

    @property
    def work(self) -> dict[str, int]:
        return {
            "moves": int(self._tabu.state.moves),
            "operations": int(self._tabu.chains.state.work),
        }

    def search(self) -> Incumbent | None:
        found = self._tabu.state.found
        search(self._tabu, self._table, _STEP_OPERATIONS)
        return Incumbent(self._tabu.best) if self._tabu.state.found > found else None

    def learn(self, solution: Array, objective: float) -> None:
        excess = self._table.excess[solution, np.arange(len(solution))].sum()
        if excess < self._tabu.state.best_excess:
            self._tabu.state.best_excess, self._tabu.best[:] = excess, solution
            self.follow(solution)

    def fix(self, fixed: Fixings) -> None:
        self.follow(fixed)
        self._tabu.chains.resting_until[fixed != FREE] = FIXED

    def wants_guide(self) -> bool:
        if stagnant := bool(self._tabu.state.stagnant >= self._settings.patience):
            self._tabu.state.stagnant = 0
        return stagnant

    def follow(self, guide: Array) -> None:
        """Move to a guide. Jobs that it leaves out stay put, and the search repairs the rest."""
        chains = self._tabu.chains
        allowed = self._table.excess[guide, np.arange(len(guide))] < np.inf
        np.copyto(
            chains.where, guide, where=(guide != FREE) & (chains.resting_until != FIXED) & allowed
        )
        self._tabu.state.stale = True

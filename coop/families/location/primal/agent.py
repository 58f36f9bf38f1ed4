"""The primal agent: tabu search, steered by what the dual agents learn."""

from typing import Any

import numpy as np

from coop.families.location.local.moves import moves_at, rebuild
from coop.families.location.local.tabu import new_tabu, search
from coop.families.location.presolve.model import instance_of
from coop.families.location.problem import FacilityLocation
from coop.families.location.settings import TabuSettings
from coop.protocol.arrays import FREE, OPEN, Array, Fixings
from coop.protocol.messages import (
    Incumbent,
)
from coop.search.primal import PrimalAgent

_STEP_MOVES = 250
_STEP_OPERATIONS = 2_500_000
# Rebuilding sheds the rounding that updates accumulate.
_MOVES_PER_REBUILD = 1000


class TabuAgent(PrimalAgent):
    def __init__(self, problem: FacilityLocation, rng: np.random.Generator, **options: Any) -> None:
        self._instance = instance_of(problem)
        moves = moves_at(self._instance, self._instance.fixed == OPEN)
        self._tabu = new_tabu(self._instance, TabuSettings(**options), rng, moves)
        self._rebuild_at = _MOVES_PER_REBUILD

    @property
    def work(self) -> dict[str, int]:
        return {
            "moves": int(self._tabu.state.clock),
            "operations": int(self._tabu.moves.state.work),
        }

    def search(self) -> Incumbent | None:
        tabu, state, found = self._tabu, self._tabu.state, self._tabu.state.found
        if state.clock >= self._rebuild_at:
            rebuild(tabu.moves, self._instance)
            self._rebuild_at = state.clock + _MOVES_PER_REBUILD
        search(tabu, self._instance, _STEP_MOVES, _STEP_OPERATIONS)
        return Incumbent(tabu.best, float(state.best_cost)) if state.found > found else None

    def learn(self, solution: Array, objective: float) -> None:
        tabu = self._tabu
        if objective < tabu.state.best_cost:
            tabu.state.best_cost, tabu.moves.is_open[:], tabu.tabu_until[:] = (
                objective,
                solution,
                -1,
            )
            self._rebuild_at = 0

    def fix(self, fixed: Fixings) -> None:
        np.copyto(self._tabu.fixed, fixed, where=self._tabu.fixed == FREE)

    def follow(self, guide: Array) -> None:
        """Only flips towards the guide stay allowed, for one tenure."""
        tabu = self._tabu
        tabu.tabu_until[tabu.moves.is_open == guide] = tabu.state.clock + tabu.state.tenure

    def wants_guide(self) -> bool:
        state = self._tabu.state
        if stagnant := bool(state.stagnant >= state.patience):
            state.stagnant = 0
        return stagnant

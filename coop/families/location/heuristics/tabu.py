"""The primal agent without capacities: tabu search, in turns with searches of core problems."""

from typing import Any

import numpy as np

from coop.families.location.engines.uncapacitated.local.moves import moves_at, rebuild
from coop.families.location.engines.uncapacitated.local.tabu import new_tabu, search
from coop.families.location.engines.uncapacitated.presolve.instance import (
    Instance,
    sites_per_open_site,
)
from coop.families.location.engines.uncapacitated.presolve.model import LocationModel
from coop.families.location.heuristics.promising import PromisingCores
from coop.families.location.model.problem import FacilityLocation
from coop.families.location.settings import TabuSettings
from coop.protocol.data.arrays import FREE, Array, Bools, Fixings
from coop.protocol.deadline import Resumable
from coop.protocol.wire.messages import Incumbent
from coop.search.heuristics.agent import PrimalAgent
from coop.search.incumbent import IncumbentStore, Meter

# A step ends at either limit. The first is short, so that a plan is offered at once.
_STEP_MOVES = 250
_FIRST_STEP_OPERATIONS, _STEP_OPERATIONS = 20_000, 2_500_000
# Rebuilding sheds the rounding that updates accumulate.
_MOVES_PER_REBUILD = 1000
# The tabu search's work before the first core, so that an easy problem pays for none.
_HEAD_START = 10_000_000


def _first_guess(problem: FacilityLocation, instance: Instance, rng: np.random.Generator) -> Bools:
    """A start with about enough cheap sites. With none open, each flip would touch every pair."""
    is_open = problem.forced_open.copy()
    free = rng.permutation(np.flatnonzero(instance.fixed == FREE))
    count = max(round(problem.n_sites / sites_per_open_site(problem)), instance.min_open)
    cheapest = free[np.argsort(instance.opening[free], kind="stable")]
    is_open[cheapest[: max(count - is_open.sum(), 0)]] = True
    return is_open


class TabuAgent(PrimalAgent):
    def __init__(self, model: LocationModel, rng: np.random.Generator, **options: Any) -> None:
        settings, problem, self._instance = TabuSettings(**options), model.problem, model.instance
        moves = moves_at(self._instance, _first_guess(problem, self._instance, rng))
        self._tabu = new_tabu(self._instance, settings, rng, moves)
        self._rebuild_at = _MOVES_PER_REBUILD
        self._best, self._meter, self._core_share = IncumbentStore(), Meter(), settings.cores
        self._promising = PromisingCores(problem, self._instance, self._best, rng, self._meter)
        self._core: Resumable[None] | None = None

    @property
    def work(self) -> dict[str, int]:
        return {
            "moves": int(self._tabu.state.clock),
            "operations": int(self._tabu.moves.state.work) + self._meter.operations,
        }

    def search(self) -> Incumbent | None:
        if self._core is None:
            self._walk()
        elif next(self._core, "over") == "over":
            self._core = None
        if found := self._best.improvement():
            self._go_on_from(found.solution, self._best.objective)
        return found

    def learn(self, solution: Array, objective: float) -> None:
        self._promising.note(solution)
        if self._best.learn(solution, objective):
            self._go_on_from(solution, objective)

    def fix(self, fixed: Fixings) -> None:
        np.copyto(self._tabu.fixed, fixed, where=self._tabu.fixed == FREE)

    def follow(self, guide: Array) -> None:
        """Relink towards a guide: for one tenure, every flip away from it is tabu."""
        tabu = self._tabu
        tabu.tabu_until[tabu.moves.is_open == guide] = tabu.state.clock + tabu.state.tenure
        self._promising.note(guide)

    def wants_guide(self) -> bool:
        state = self._tabu.state
        if stagnant := bool(state.stagnant >= state.patience):
            state.stagnant = 0
        return stagnant

    def _walk(self) -> None:
        """One step of tabu search. If it gains nothing, a core may have its turn."""
        tabu, state, found = self._tabu, self._tabu.state, self._tabu.state.found
        if state.clock >= self._rebuild_at:
            rebuild(tabu.moves, self._instance)
            self._rebuild_at = state.clock + _MOVES_PER_REBUILD
        operations = _STEP_OPERATIONS if state.clock else _FIRST_STEP_OPERATIONS
        search(tabu, self._instance, _STEP_MOVES, operations)
        self._promising.note(tabu.moves.is_open)
        if state.found > found:
            self._best.keep(tabu.best, float(state.best_cost))
        elif self._best.incumbent is not None:
            earned = self._core_share * (tabu.moves.state.work - _HEAD_START)
            if earned > self._meter.operations:
                self._core = self._promising.search(tabu.fixed)

    def _go_on_from(self, solution: Array, objective: float) -> None:
        tabu = self._tabu
        if objective < tabu.state.best_cost:
            tabu.state.best_cost, self._rebuild_at = objective, 0
            tabu.moves.is_open[:], tabu.tabu_until[:] = solution, -1

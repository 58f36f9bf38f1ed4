"""The primal agent: tabu search, steered by what the dual agents learn."""

from typing import Any

import numpy as np

from coop.families.modules.model import ModulesModel, ModulesStore
from coop.families.modules.primal.tabu import Searcher
from coop.families.modules.settings import ShiftSettings
from coop.protocol.data.arrays import FREE, Array, Fixings, Ints
from coop.protocol.wire.messages import Incumbent
from coop.search.heuristics.agent import PrimalAgent

# In operations. Steps double, so that an easy problem waits for no long one.
_FIRST_STEP, _LONGEST_STEP = 200_000, 2_000_000
_RESTARTS_PER_GUIDE = 4  # The others shake the incumbent, so that both kinds of start are tried.


class ShiftAgent(PrimalAgent):
    def __init__(self, model: ModulesModel, rng: np.random.Generator, **options: Any) -> None:
        self._settings, self._best, self._rng = ShiftSettings(**options), ModulesStore(model), rng
        self._searcher = Searcher(self._best, rng, self._settings.tenure)
        self.work, self._step = self._best.counts, _FIRST_STEP
        self._restarts = 0

    def search(self) -> Incumbent | None:
        state = self._searcher.tabu.state
        moves, operations = int(state.moves), self._searcher.run(self._step)
        self.work.update(moves=int(state.moves) - moves, operations=operations)
        self._step, self.finished = min(2 * self._step, _LONGEST_STEP), self._best.most < 0
        return self._best.improvement()

    def learn(self, solution: Array, objective: float) -> None:
        if self._best.learn(solution, objective):
            self._searcher.start_from(solution)

    def fix(self, fixed: Fixings) -> None:
        self._searcher.tabu.fixed[:] = fixed

    def follow(self, guide: Array) -> None:
        self._searcher.start_from(guide)

    def wants_guide(self) -> bool:
        """Restarts a search that stagnates, and now and then asks for a guide to restart from."""
        patience = self._settings.patience * self._best.problem.n_modules
        if self._searcher.tabu.state.stagnant < patience:
            return False
        self._searcher.start_from(self._shaken())
        self._restarts += 1
        return self._restarts % _RESTARTS_PER_GUIDE == 1

    def _shaken(self) -> Ints:
        """The incumbent, with the modules of two processors exchanged or placed anew."""
        modules, processors = self._best.instance.costs.shape
        if self._best.incumbent is None:
            return self._rng.integers(processors, size=[modules])
        pair, takers = self._rng.permutation(processors)[:2], np.arange(processors)
        takers[pair] = pair[::-1] if self._rng.random() < 0.5 else FREE
        return takers[self._best.incumbent]

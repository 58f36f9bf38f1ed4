"""The primal agent: simulated annealing, steered by what the dual agents learn."""

from typing import Any

import numpy as np

from coop.families.moves.model import MovesModel, MovesStore, largest_first
from coop.families.moves.primal.annealing import anneal, new_annealing
from coop.families.moves.settings import AnnealingSettings
from coop.protocol.data.arrays import Array, Fixings, Ints
from coop.protocol.wire.messages import Incumbent
from coop.search.heuristics.agent import PrimalAgent

# In operations. Steps double, so that an easy problem waits for no long one.
_FIRST_STEP, _LONGEST_STEP = 100_000, 5_000_000
_FROZEN = 0.02  # of the first temperature, which is reached when its patience is at an end


class AnnealingAgent(PrimalAgent):
    def __init__(self, model: MovesModel, rng: np.random.Generator, **options: Any) -> None:
        self._settings, self._best = AnnealingSettings(**options), MovesStore(model)
        self.work, self._step = self._best.counts, _FIRST_STEP
        costs, network = self._best.costs, self._best.network
        allowed = costs[costs < np.inf]
        self._heat = self._settings.temperature * (allowed.mean() if allowed.size else 1)
        self._prohibitive = 2 * allowed.sum() + 1
        self._search = new_annealing(
            network, np.minimum(costs, self._prohibitive), largest_first(network), rng
        )
        self._search.state.temperature = self._heat

    def search(self) -> Incumbent | None:
        search, state = self._search, self._search.state
        cost, moves, work = state.best_cost, state.moves, search.sweep.state.work
        anneal(self._best.network, search, _FROZEN ** (1 / self._settings.patience), self._step)
        self.work.update(
            moves=int(state.moves - moves), operations=int(search.sweep.state.work - work)
        )
        self._step = min(2 * self._step, _LONGEST_STEP)
        if state.best_cost < cost:
            self._best.offer(search.best[: state.best_migrated])
        self.finished = self._best.objective == 0
        return self._best.improvement()

    def learn(self, solution: Array, objective: float) -> None:
        if self._best.learn(solution, objective):
            self._search.state.best_cost, processes = objective, self._best.processes
            self._go_on_from(np.searchsorted(processes, solution[len(self._best.problem.costs) :]))

    def fix(self, fixed: Fixings) -> None:
        self._search.fixed[:] = fixed[self._best.processes]

    def follow(self, guide: Array) -> None:
        """Restarts hot from a guide's interruptions. The sweep adds any that are missing."""
        order = self._search.current
        self._go_on_from(order[guide[self._best.processes][order] != 1])
        self._search.state.temperature = self._heat

    def wants_guide(self) -> bool:
        """Asks for a guide when the search stagnates. If none comes, it reheats all the same."""
        if stagnant := bool((state := self._search.state).stagnant >= self._settings.patience):
            state.stagnant, state.temperature = 0, self._heat
        return stagnant

    def _go_on_from(self, migrations: Ints) -> None:
        search = self._search
        search.current[:] = np.concatenate([migrations, np.setdiff1d(search.current, migrations)])
        search.state.migrated, search.state.cost = len(migrations), np.inf

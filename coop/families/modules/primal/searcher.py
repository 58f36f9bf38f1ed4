"""The tabu search as both agents run it."""

import numpy as np

from coop.families.modules.presolve.best import Best
from coop.families.modules.primal.tabu import new_tabu, search
from coop.families.modules.primal.walk import new_walk, start_from
from coop.protocol.data.arrays import FREE, Array


class Searcher:
    def __init__(self, best: Best, rng: np.random.Generator, tenure: int) -> None:
        self._best, self._instance = best, best.instance
        self._walk, self.tabu = new_walk(best.instance), new_tabu(best.instance, tenure, rng)
        self._largest_first = np.argsort(-best.instance.sizes, kind="stable")
        self.start_from(np.full(len(self._largest_first), FREE))

    def start_from(self, places: Array) -> None:
        """It fills in those that are FREE."""
        self._instance = self._best.instance
        start_from(self._instance, self._walk, places.astype(np.int64), self._largest_first)
        self.tabu.state.best_value, self.tabu.state.stagnant = np.inf, 0

    def run(self, operations: int) -> int:
        """Offers the best that it finds, and returns its work."""
        state, work = self.tabu.state, int(self._walk.state.work)
        before = state.best_value
        search(self._instance, self._walk, self.tabu, operations)
        if state.best_value < before:
            self._best.offer(self.tabu.best)
        return int(self._walk.state.work) - work

"""A primal agent whose search is one generator, begun afresh when a better solution comes in."""

from abc import abstractmethod
from collections.abc import Iterator

from coop.protocol.data.arrays import Array
from coop.protocol.wire.messages import Incumbent
from coop.search.heuristics.agent import PrimalAgent
from coop.search.incumbent import IncumbentStore


class RestartingPrimal(PrimalAgent):
    def __init__(self) -> None:
        self._best = IncumbentStore()
        self.work = self._best.counts
        self._running = self._search()

    @abstractmethod
    def _search(self) -> Iterator[None]:
        """Search, with a pause after each step's work, until nothing better exists."""

    def search(self) -> Incumbent | None:
        self.finished = next(self._running, True) is True
        return self._best.improvement()

    def learn(self, solution: Array, objective: float) -> None:
        if self._best.learn(solution, objective):
            self._running = self._search()

"""The primal agent of a large map: large neighbourhood search, over coarse core problems."""

import numpy as np

from coop.families.location.engines.maps.cores import CoarseCores
from coop.families.location.engines.maps.model import MapModel
from coop.protocol.data.arrays import CLOSED, Array, Fixings
from coop.protocol.deadline import Resumable
from coop.protocol.wire.messages import Incumbent
from coop.search.heuristics.agent import PrimalAgent
from coop.search.incumbent import IncumbentStore, Meter


class MapPrimal(PrimalAgent):
    def __init__(self, model: MapModel, rng: np.random.Generator) -> None:
        self._best = IncumbentStore()
        self.work = self._best.counts
        self._cores = CoarseCores(model.tiled, self._best, rng, Meter(self.work))
        self._usable = ~model.problem.forced_closed
        self._guide = np.zeros(0, np.int64)
        self._wants_guide = False
        self._steps = self._search()

    def search(self) -> Incumbent | None:
        next(self._steps)
        return self._best.improvement()

    def learn(self, solution: Array, objective: float) -> None:
        self._best.learn(solution, objective)

    def fix(self, fixed: Fixings) -> None:
        self._usable &= fixed != CLOSED

    def follow(self, guide: Array) -> None:
        self._guide = np.flatnonzero(guide)

    def wants_guide(self) -> bool:
        wanted, self._wants_guide = self._wants_guide, False
        return wanted

    def _search(self) -> Resumable[None]:
        if self._best.incumbent is None:
            yield from self._cores.overview(self._usable)
        while True:
            self._wants_guide = True
            yield from self._cores.improve(self._usable, self._guide)
            yield

"""The primal agent of p-center: tabu search for a cover of the witnesses at a smaller radius."""

import math
from collections import Counter
from typing import Any

import numpy as np

from coop.families.location.center.covering import Covering, as_centers, covering_at
from coop.families.location.center.model import just_below
from coop.families.location.center.witnesses import Witnesses
from coop.families.location.primal.agent import TabuAgent
from coop.families.location.problem import FacilityLocation
from coop.families.location.questions.center import longest_distance
from coop.families.location.questions.growth import filled_up
from coop.protocol.arrays import Bools
from coop.protocol.deadline import Job
from coop.protocol.messages import Incumbent
from coop.search.restarting import RestartingPrimal


class CenterPrimal(RestartingPrimal):
    def __init__(self, problem: FacilityLocation, rng: np.random.Generator, **options: Any) -> None:
        super().__init__()
        self._problem, self._rng, self._options = problem, rng, options
        self._floor = longest_distance(problem, ~problem.forced_closed)
        self._witnesses = Witnesses(problem)

    def _search(self) -> Job[None]:
        problem = self._problem
        if self._best.incumbent is None:
            self._offer(filled_up(problem, problem.forced_open, problem.min_open), math.inf)
        while self._best.objective > self._floor:
            radius = just_below(self._best.objective)
            covering = yield from covering_at(problem, radius, self._witnesses.customers)
            self.work["operations"] += covering.operations
            solution = as_centers(problem, covering, (yield from self._cover(covering)))
            self._offer(solution, radius)
            yield

    def _cover(self, covering: Covering) -> Job[Bools]:
        """With at most p sites. If there is none, it goes on until the solve ends."""
        tabu = TabuAgent(covering.model.problem, self._rng, **self._options)
        while True:
            before, messages = Counter(tabu.work), list(tabu.step([]))
            self.work += Counter(tabu.work) - before
            for found in messages:
                if isinstance(found, Incumbent) and found.solution.sum() <= self._problem.max_open:
                    return found.solution
            yield

    def _offer(self, solution: Bools, radius: float) -> None:
        self._best.keep(solution, self._witnesses.learn(solution, radius))

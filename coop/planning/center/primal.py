"""The primal agent of p-center: tabu search for a cover at a radius below the incumbent's."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from coop.location.primal import TabuAgent
from coop.location.problem import FacilityLocation
from coop.planning.center.covering import as_centers, covering_at
from coop.planning.center.model import longest_distance
from coop.planning.growth import filled_up
from coop.protocol.arrays import Bools
from coop.protocol.checks import LARGEST
from coop.protocol.deadline import Job
from coop.protocol.messages import Incumbent, Message, Stop

_OPERATIONS_PER_PAIR = 10  # of setting up a covering


class CenterPrimal:
    def __init__(self, problem: FacilityLocation, rng: np.random.Generator, **options: Any) -> None:
        self.work: Counter[str] = Counter()
        self._problem, self._rng, self._options = problem, rng, options
        self._floor = longest_distance(problem, ~problem.forced_closed)
        self._best = math.inf
        self._outbox: list[Message] = []
        self._job = self._search()

    def step(self, inbox: Sequence[Message]) -> Iterator[Message]:
        for message in inbox:
            match message:
                case Incumbent(objective=float(objective)) if objective < self._best:
                    self._best, self._job = objective, self._search()
        next(self._job, None)
        outbox, self._outbox = self._outbox, []
        yield from outbox

    def _search(self) -> Job[None]:
        problem = self._problem
        if self._best == math.inf:
            self._offer(filled_up(problem, problem.forced_open, problem.min_open))
        while self._best > self._floor:
            radius = min(math.nextafter(self._best, -math.inf), 4 * LARGEST)
            covering = yield from covering_at(problem, radius)
            self.work["operations"] += _OPERATIONS_PER_PAIR * problem.n_sites * problem.n_customers
            tabu = TabuAgent(covering.model.problem, self._rng, **self._options)
            while self._best > radius:
                before = Counter(tabu.work)
                for message in tabu.step([]):
                    if (
                        isinstance(message, Incumbent)
                        and message.solution.sum() <= problem.max_open
                    ):
                        self._offer(as_centers(problem, covering, message.solution))
                self.work += Counter(tabu.work) - before
                yield
        self._outbox.append(Stop())

    def _offer(self, solution: Bools) -> None:
        if (objective := longest_distance(self._problem, solution)) < self._best:
            self._best = objective
            self._outbox.append(Incumbent(solution, objective))

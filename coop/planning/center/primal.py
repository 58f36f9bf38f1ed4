"""The primal agent of p-center: tabu search for a cover of the witnesses at a smaller radius."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from coop.location.primal import TabuAgent
from coop.location.problem import FacilityLocation
from coop.planning.center.covering import Covering, as_centers, covering_at
from coop.planning.center.model import just_below
from coop.planning.center.problem import longest_distance
from coop.planning.center.witnesses import Witnesses
from coop.planning.growth import filled_up
from coop.protocol.arrays import Bools
from coop.protocol.deadline import Job
from coop.protocol.messages import Incumbent, Message, Stop


class CenterPrimal:
    def __init__(self, problem: FacilityLocation, rng: np.random.Generator, **options: Any) -> None:
        self.work: Counter[str] = Counter()
        self._problem, self._rng, self._options = problem, rng, options
        self._floor = longest_distance(problem, ~problem.forced_closed)
        self._witnesses = Witnesses(problem)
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
            self._offer(filled_up(problem, problem.forced_open, problem.min_open), math.inf)
        while self._best > self._floor:
            radius = just_below(self._best)
            covering = yield from covering_at(problem, radius, self._witnesses.customers)
            self.work["operations"] += covering.operations
            solution = as_centers(problem, covering, (yield from self._cover(covering)))
            self._offer(solution, radius)
            yield
        self._outbox.append(Stop())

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
        if (objective := self._witnesses.learn(solution, radius)) < self._best:
            self._best = objective
            self._outbox.append(Incumbent(solution, objective))

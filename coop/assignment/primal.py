"""The primal agent: tabu search, steered by what the dual agents learn."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from coop.assignment.model import instance_of
from coop.assignment.problem import Assignment
from coop.assignment.settings import ChainSettings
from coop.assignment.tabu import FIXED, new_tabu, search
from coop.protocol.arrays import FREE, Array
from coop.protocol.messages import (
    GuideRequest,
    GuidingSolution,
    Incumbent,
    Message,
    PartialSolution,
)

_STEP_OPERATIONS = 2_000_000


class TabuAgent:
    def __init__(self, problem: Assignment, rng: np.random.Generator, **options: Any) -> None:
        self._instance = instance_of(problem)
        self._settings = ChainSettings(**options)
        self._tabu = new_tabu(self._instance, self._settings, rng)

    @property
    def work(self) -> dict[str, int]:
        return {
            "moves": int(self._tabu.state.moves),
            "operations": int(self._tabu.chains.state.work),
        }

    def step(self, inbox: Sequence[Message]) -> Iterator[Message]:
        state = self._tabu.state
        for message in inbox:
            self._read(message)
        found = state.found
        search(self._tabu, self._instance, _STEP_OPERATIONS)
        if state.found > found:
            yield Incumbent(self._tabu.best)
        if state.stagnant >= self._settings.patience:
            state.stagnant = 0
            yield GuideRequest()

    def _read(self, message: Message) -> None:
        state, chains = self._tabu.state, self._tabu.chains
        match message:
            case Incumbent():
                excess = self._instance.excess[message.solution, np.arange(len(chains.where))].sum()
                if excess < state.best_excess:
                    state.best_excess, self._tabu.best[:] = excess, message.solution
                    self._adopt(message.solution)
            case PartialSolution():
                self._adopt(message.fixed)
                chains.resting_until[message.fixed != FREE] = FIXED
            case GuidingSolution():
                # The jobs that it leaves out stay where they are, and the search repairs the rest.
                self._adopt(message.solution)

    def _adopt(self, resources: Array) -> None:
        chains, jobs = self._tabu.chains, np.arange(len(resources))
        wanted = (resources != FREE) & (chains.resting_until != FIXED)
        np.copyto(
            chains.where,
            resources,
            where=wanted & (self._instance.excess[resources, jobs] < np.inf),
        )
        self._tabu.state.stale = True

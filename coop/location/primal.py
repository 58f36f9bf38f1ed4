"""The primal agent: tabu search, steered by what the dual agents learn."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from coop.location.model import instance_of
from coop.location.moves import moves_at, rebuild
from coop.location.problem import FacilityLocation
from coop.location.settings import TabuSettings
from coop.location.tabu import new_tabu, search
from coop.protocol.arrays import FREE, OPEN
from coop.protocol.messages import (
    GuideRequest,
    GuidingSolution,
    Incumbent,
    Message,
    PartialSolution,
)

_STEP_MOVES = 250
_STEP_OPERATIONS = 2_500_000
# Rebuilding sheds the rounding that updates accumulate.
_MOVES_PER_REBUILD = 1000


class TabuAgent:
    def __init__(self, problem: FacilityLocation, rng: np.random.Generator, **options: Any) -> None:
        self._instance = instance_of(problem)
        moves = moves_at(self._instance, self._instance.fixed == OPEN)
        self._tabu = new_tabu(self._instance, TabuSettings(**options), rng, moves)
        self._rebuild_at = _MOVES_PER_REBUILD

    @property
    def work(self) -> dict[str, int]:
        return {
            "moves": int(self._tabu.state.clock),
            "operations": int(self._tabu.moves.state.work),
        }

    def step(self, inbox: Sequence[Message]) -> Iterator[Message]:
        tabu, state = self._tabu, self._tabu.state
        for message in inbox:
            self._read(message)
        found = state.found
        if state.clock >= self._rebuild_at:
            rebuild(tabu.moves, self._instance)
            self._rebuild_at = state.clock + _MOVES_PER_REBUILD
        search(tabu, self._instance, _STEP_MOVES, _STEP_OPERATIONS)
        if state.found > found:
            yield Incumbent(tabu.best, float(state.best_cost))
        if state.stagnant >= state.patience:
            state.stagnant = 0
            yield GuideRequest()

    def _read(self, message: Message) -> None:
        tabu, state = self._tabu, self._tabu.state
        match message:
            case Incumbent(objective=float(objective)) if objective < state.best_cost:
                state.best_cost = objective
                tabu.moves.is_open[:] = message.solution
                tabu.tabu_until[:] = -1
                self._rebuild_at = 0
            case PartialSolution():
                np.copyto(tabu.fixed, message.fixed, where=tabu.fixed == FREE)
            case GuidingSolution():
                # Only flips towards the guide stay allowed, for one tenure.
                agreeing = tabu.moves.is_open == message.solution
                tabu.tabu_until[agreeing] = state.clock + state.tenure

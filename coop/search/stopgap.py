"""A plan and a bound to show while the kernels compile, where nothing can search without them."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from coop.protocol.contracts.family import Solver
from coop.protocol.data.arrays import Array
from coop.protocol.wire.messages import Message, Subtree

_REST_SECONDS = 0.05


def stopgap(
    plan: Callable[[Any], Array | None],
    bound: Callable[[Any], float],
    cost: Callable[[Any, Array], float],
) -> Solver:
    """A solver that has one guess and one bound of a standard form, and then only waits."""
    model = partial(_Model, bound, cost)
    return Solver(name="stopgap", first_plan=plan, model=model, dual=_Waiting)


class _Model:
    def __init__(
        self, bound: Callable[[Any], float], cost: Callable[[Any, Array], float], problem: object
    ) -> None:
        self.problem, self._bound, self._cost = problem, bound(problem), cost

    def root(self) -> Subtree:
        return Subtree(self._bound, np.zeros(0, np.int8))

    def appraise(self, solution: Array) -> tuple[Array, float]:
        return solution, self._cost(self.problem, solution)

    def is_partial_solution(self, fixed: Array) -> bool:
        return False

    def cutoff(self, objective: float | None) -> float:
        return math.nextafter(math.inf if objective is None else objective, -math.inf)

    def sharpen(self, bound: float) -> float:
        return bound


class _Waiting:
    def __init__(self, model: _Model, rng: np.random.Generator) -> None:
        pass

    def step(self, inbox: Sequence[Message]) -> None:
        time.sleep(_REST_SECONDS)

"""The model of a problem that is infeasible on its face."""

import math

import numpy as np

from coop.protocol.data.arrays import Array
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import Subtree


class HopelessModel:
    """A model with an empty tree, so that the solve ends, and is logged, like any other."""

    problem = None

    def root(self) -> Subtree:
        return Subtree(math.inf, np.zeros(0, np.int8))

    def appraise(self, solution: Array) -> tuple[Array, float]:
        raise InputError("the problem has no solution")

    def is_partial_solution(self, fixed: Array) -> bool:
        return False

    def cutoff(self, objective: float | None) -> float:
        return -math.inf

    def sharpen(self, bound: float) -> float:
        return bound

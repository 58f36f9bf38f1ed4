"""p-center as the coordinator sees it."""

import math

import numpy as np

from coop.location.model import as_mask, is_partial_solution
from coop.location.problem import FacilityLocation
from coop.planning.center.problem import longest_distance
from coop.protocol.arrays import CLOSED, FREE, OPEN, Array, Bools, Fixings
from coop.protocol.checks import LARGEST
from coop.protocol.messages import Subtree


class CenterModel:
    def __init__(self, problem: FacilityLocation) -> None:
        self.problem = problem
        self._floor = longest_distance(problem, ~problem.forced_closed)

    def root(self) -> Subtree:
        return Subtree(self._floor, forced_sites(self.problem), deferred=True)

    def appraise(self, solution: Array) -> tuple[Bools, float]:
        mask = as_mask(solution, self.problem.n_sites)
        return mask, self.problem.cost(mask)

    def is_partial_solution(self, fixed: Array) -> bool:
        return is_partial_solution(fixed, self.problem.n_sites)

    def cutoff(self, objective: float | None) -> float:
        """Distances are compared, never summed, so no tolerance is needed."""
        return just_below(math.inf if objective is None else objective)

    def sharpen(self, bound: float) -> float:
        return bound


def just_below(radius: float) -> float:
    """Below infinity, a radius that admits every pair that is allowed."""
    return min(math.nextafter(radius, -math.inf), 4 * LARGEST)


def forced_sites(problem: FacilityLocation) -> Fixings:
    fixed = np.select([problem.forced_open, problem.forced_closed], [OPEN, CLOSED], FREE)
    return fixed.astype(np.int8)

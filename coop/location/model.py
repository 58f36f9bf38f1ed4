"""Facility location as the coordinator sees it."""

import math

import numpy as np

from coop.location.instance import instance_of
from coop.location.problem import FacilityLocation
from coop.location.rounding import cutoff_for
from coop.protocol.arrays import FREE, OPEN, Array, Bools
from coop.protocol.errors import InputError
from coop.protocol.messages import Subtree


class LocationModel:
    def __init__(self, problem: FacilityLocation) -> None:
        self._problem = problem
        self._instance = instance_of(problem)

    def root(self) -> Subtree:
        return Subtree(self._instance.floor, self._instance.fixed)

    def appraise(self, solution: Array) -> tuple[Bools, float]:
        sites = self._problem.n_sites
        if solution.shape != (sites,) or solution.dtype.kind not in "biuf":
            raise InputError(
                f"a solution is a mask of {sites} booleans, "
                f"not an array of {solution.dtype} with shape {solution.shape}"
            )
        mask = solution.astype(np.bool_)
        if not np.array_equal(mask, solution):
            raise InputError("a solution is a mask, but this one holds values other than 0 and 1")
        return mask, self._problem.cost(mask)

    def is_partial_solution(self, fixed: Array) -> bool:
        well_formed = fixed.shape == self._instance.fixed.shape and fixed.dtype.kind == "i"
        return well_formed and bool(fixed.min() >= FREE and fixed.max() <= OPEN)

    def cutoff(self, objective: float | None) -> float:
        if objective is None:
            return self._instance.ceiling
        if objective <= self._instance.floor:
            return -math.inf
        return cutoff_for(objective, self._instance.granularity)

    def sharpen(self, bound: float) -> float:
        unit = int(self._instance.granularity)
        if unit and math.isfinite(bound):
            return float(-(-math.ceil(bound) // unit) * unit)
        return bound

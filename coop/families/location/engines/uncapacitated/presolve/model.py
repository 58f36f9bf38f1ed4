"""Facility location as the coordinator sees it."""

import math

import numpy as np

from coop.families.location.engines.uncapacitated.presolve.instance import Instance, build_instance
from coop.families.location.model.problem import FacilityLocation
from coop.protocol.data.arrays import FREE, OPEN, Array, Bools
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import Subtree
from coop.search.cutoff import cutoff_for


class SiteModel:
    """The base of the models whose solutions are sets of open sites."""

    problem: FacilityLocation

    def appraise(self, solution: Array) -> tuple[Array, float]:
        sites = self.problem.n_sites
        if solution.shape != (sites,) or solution.dtype.kind not in "biuf":
            raise InputError(
                f"a solution is a mask of {sites} booleans, "
                f"not an array of {solution.dtype} with shape {solution.shape}"
            )
        mask = solution.astype(np.bool_)
        if not np.array_equal(mask, solution):
            raise InputError("a solution is a mask, but this one holds values other than 0 and 1")
        return mask, self.cost(mask)

    def cost(self, is_open: Bools) -> float:
        return self.problem.cost(is_open)

    def is_partial_solution(self, fixed: Array) -> bool:
        well_formed = fixed.shape == (self.problem.n_sites,) and fixed.dtype.kind == "i"
        return well_formed and bool(fixed.min() >= FREE and fixed.max() <= OPEN)


class LocationModel(SiteModel):
    def __init__(self, problem: FacilityLocation, instance: Instance | None = None) -> None:
        self.problem, self.instance = problem, instance or build_instance(problem)

    def root(self) -> Subtree:
        return Subtree(self.instance.floor, self.instance.fixed)

    def cutoff(self, objective: float | None) -> float:
        if objective is None:
            return self.instance.ceiling
        if objective <= self.instance.floor:
            return -math.inf
        return cutoff_for(objective, self.instance.granularity, self.instance.exact)

    def sharpen(self, bound: float) -> float:
        unit = int(self.instance.granularity)
        if self.instance.exact and math.isfinite(bound):
            return float(-(-math.ceil(bound) // unit) * unit)
        return bound

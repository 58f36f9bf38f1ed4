"""Facility location as the coordinator sees it."""

import math
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from coop.location.instance import Instance, build_instance
from coop.location.problem import FacilityLocation
from coop.protocol.arrays import FREE, OPEN, Array, Bools
from coop.protocol.errors import InputError
from coop.protocol.messages import Subtree
from coop.search.cutoff import cutoff_for


class LocationModel:
    def __init__(self, problem: FacilityLocation, instance: Instance | None = None) -> None:
        self.__setstate__({"problem": problem, "instance": instance or instance_of(problem)})

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Also runs in each process that is handed the model, so that its agent finds it."""
        self.problem: FacilityLocation = state["problem"]
        self.instance: Instance = state["instance"]
        _models[id(self.problem)] = self

    def root(self) -> Subtree:
        return Subtree(self.instance.floor, self.instance.fixed)

    def appraise(self, solution: Array) -> tuple[Bools, float]:
        mask = as_mask(solution, self.problem.n_sites)
        return mask, self.problem.cost(mask)

    def is_partial_solution(self, fixed: Array) -> bool:
        return is_partial_solution(fixed, self.problem.n_sites)

    def cutoff(self, objective: float | None) -> float:
        if objective is None:
            return self.instance.ceiling
        if objective <= self.instance.floor:
            return -math.inf
        return cutoff_for(objective, self.instance.granularity)

    def sharpen(self, bound: float) -> float:
        unit = int(self.instance.granularity)
        if unit and math.isfinite(bound):
            return float(-(-math.ceil(bound) // unit) * unit)
        return bound


def as_mask(solution: Array, sites: int) -> Bools:
    if solution.shape != (sites,) or solution.dtype.kind not in "biuf":
        raise InputError(
            f"a solution is a mask of {sites} booleans, "
            f"not an array of {solution.dtype} with shape {solution.shape}"
        )
    mask = solution.astype(np.bool_)
    if not np.array_equal(mask, solution):
        raise InputError("a solution is a mask, but this one holds values other than 0 and 1")
    return mask


def is_partial_solution(fixed: Array, sites: int) -> bool:
    well_formed = fixed.shape == (sites,) and fixed.dtype.kind == "i"
    return well_formed and bool(fixed.min() >= FREE and fixed.max() <= OPEN)


# A model keeps its problem alive, so the problem's id is not reused while the entry lasts.
_models: WeakValueDictionary[int, LocationModel] = WeakValueDictionary()


def instance_of(problem: FacilityLocation) -> Instance:
    """Agents are given only the problem. While it is being solved, they share one instance."""
    model = _models.get(id(problem))
    return model.instance if model else build_instance(problem)

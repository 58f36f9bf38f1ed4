"""Generalized assignment as the coordinator sees it."""

import math
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from coop.assignment.instance import Instance, as_objective, build_instance
from coop.assignment.problem import Assignment
from coop.protocol.arrays import FREE, Array, Ints
from coop.protocol.errors import InputError
from coop.protocol.messages import Subtree
from coop.search.cutoff import cutoff_for


class AssignmentModel:
    def __init__(self, problem: Assignment) -> None:
        self.__setstate__({"problem": problem, "instance": instance_of(problem)})

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Also runs in each process that is handed the model, so that its agent finds it."""
        self.problem: Assignment = state["problem"]
        self.instance: Instance = state["instance"]
        _models[id(self.problem)] = self

    def root(self) -> Subtree:
        return Subtree(self.instance.floor, np.full(self.problem.n_jobs, FREE, np.int32))

    def appraise(self, solution: Array) -> tuple[Ints, float]:
        if solution.dtype.kind not in "iu":
            raise InputError(f"a solution is each job's resource, not an array of {solution.dtype}")
        chosen = self.problem._positions(solution)
        return chosen, self.problem.cost(chosen)

    def is_partial_solution(self, fixed: Array) -> bool:
        well_formed = fixed.shape == (self.problem.n_jobs,) and fixed.dtype.kind == "i"
        return well_formed and bool(fixed.min() >= FREE and fixed.max() < self.problem.n_resources)

    def cutoff(self, objective: float | None) -> float:
        return cutoff_of(self.instance, objective)

    def sharpen(self, bound: float) -> float:
        floor, unit = self.instance.floor, self.instance.granularity
        if not (unit and max(abs(bound), abs(floor)) < 2.0**52):
            return bound
        return floor - (int(floor) - math.ceil(bound)) // int(unit) * unit


def cutoff_of(instance: Instance, objective: float | None) -> float:
    if objective is None:
        most = as_objective(instance, instance.ceiling)
        return most + 1e-9 * (abs(most) + abs(instance.floor))
    return -math.inf if objective <= instance.floor else cutoff_for(objective, instance.granularity)


# A model keeps its problem alive, so the problem's id is not reused while the entry lasts.
_models: WeakValueDictionary[int, AssignmentModel] = WeakValueDictionary()


def instance_of(problem: Assignment) -> Instance:
    """Agents are given only the problem. While it is being solved, they share one instance."""
    model = _models.get(id(problem))
    return model.instance if model else build_instance(problem)

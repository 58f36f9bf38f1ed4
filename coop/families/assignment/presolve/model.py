"""Generalized assignment as the coordinator sees it."""

import math

import numpy as np

from coop.families.assignment.presolve.instance import Instance, build_instance
from coop.families.assignment.problem import Assignment, positions_in
from coop.protocol.data.arrays import FREE, Array, Ints
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import Subtree
from coop.search.cutoff import cutoff_for
from coop.search.scale import as_objective

_ROUNDING = 1e-9  # a share that outweighs any error in converting the ceiling


class AssignmentModel:
    def __init__(self, problem: Assignment) -> None:
        self.problem, self.instance = problem, build_instance(problem)

    def root(self) -> Subtree:
        return Subtree(self.instance.floor, np.full(self.problem.n_jobs, FREE, np.int32))

    def appraise(self, solution: Array) -> tuple[Ints, float]:
        if solution.dtype.kind not in "iu":
            raise InputError(f"a solution is each job's resource, not an array of {solution.dtype}")
        chosen = positions_in(self.problem, solution)
        return chosen, self.problem.cost(chosen)

    def is_partial_solution(self, fixed: Array) -> bool:
        well_formed = fixed.shape == (self.problem.n_jobs,) and fixed.dtype.kind == "i"
        return well_formed and bool(fixed.min() >= FREE and fixed.max() < self.problem.n_resources)

    def cutoff(self, objective: float | None) -> float:
        return cutoff_of(self.instance, objective)

    def sharpen(self, bound: float) -> float:
        floor, unit = self.instance.floor, self.instance.granularity
        if not (self.instance.exact and max(abs(bound), abs(floor)) < 2.0**52):
            return bound
        return floor - (int(floor) - math.ceil(bound)) // int(unit) * unit


def cutoff_of(instance: Instance, objective: float | None) -> float:
    """The bound above which nothing beats this objective or, without one, nothing is feasible."""
    if objective is None:
        most = as_objective(instance, instance.ceiling)
        return most + _ROUNDING * (abs(most) + abs(instance.floor))
    if objective <= instance.floor:
        return -math.inf
    return cutoff_for(objective, instance.granularity, instance.exact)

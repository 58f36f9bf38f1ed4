"""Module allocation as the coordinator sees it. A solution is each module's processor."""

import math

import numpy as np

from coop.families.modules.presolve.instance import lay_out
from coop.families.modules.problem import ModuleAllocation, positions_in, possible_placements
from coop.protocol.data.arrays import FREE, Array, Ints
from coop.protocol.deadline import check_deadline
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import Subtree
from coop.search.cutoff import Objective


class ModulesModel(Objective):
    def __init__(self, problem: ModuleAllocation) -> None:
        usable, links = possible_placements(problem), problem.links.costs
        costs = np.where(usable, problem.execution_costs, np.inf)
        dearest = costs.max(axis=1, where=usable, initial=-np.inf)[usable.any(axis=1)]
        least = np.nan_to_num(costs.min(axis=1), posinf=0)
        span = math.fsum(least), math.fsum(np.concatenate([dearest, links]))
        super().__init__(np.concatenate([costs[usable], links]), span=span)
        check_deadline()
        self.problem = problem
        self.instance, self.unit = lay_out(problem, costs - least[:, None])

    def root(self) -> Subtree:
        return Subtree(self.floor, np.full(self.problem.n_modules, FREE, np.int32))

    def appraise(self, solution: Array) -> tuple[Ints, float]:
        if solution.dtype.kind not in "iu":
            kind = solution.dtype
            raise InputError(f"a solution is each module's processor, not an array of {kind}")
        places = positions_in(self.problem, solution)
        return places, self.problem.cost(places)

    def is_partial_solution(self, fixed: Array) -> bool:
        well_formed = fixed.shape == (self.problem.n_modules,) and fixed.dtype.kind == "i"
        return well_formed and bool(fixed.min() >= FREE and fixed.max() < self.problem.n_processors)

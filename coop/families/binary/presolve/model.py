"""A 0-1 program as the coordinator sees it."""

import numpy as np

from coop.families.binary.problem import BinaryProgram
from coop.protocol.data.arrays import FREE, Array, Bools
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import Subtree
from coop.search.cutoff import Objective


class BinaryModel(Objective):
    def __init__(self, problem: BinaryProgram) -> None:
        super().__init__(problem.costs, problem.constant)
        self.problem, self.n_columns = problem, problem.n_columns

    def root(self) -> Subtree:
        return Subtree(self.floor, np.full(self.n_columns, FREE, np.int8))

    def appraise(self, solution: Array) -> tuple[Bools, float]:
        ones = solution == 1
        if solution.shape != (self.n_columns,) or not (ones | (solution == 0)).all():
            raise InputError(f"a solution is a 0 or a 1 for each of the {self.n_columns} variables")
        return ones, self.problem.cost(ones)

    def is_partial_solution(self, fixed: Array) -> bool:
        well_formed = fixed.shape == (self.n_columns,) and fixed.dtype.kind == "i"
        return well_formed and bool(fixed.min() >= FREE and fixed.max() <= 1)

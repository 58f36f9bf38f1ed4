"""A 0-1 program as the coordinator sees it, and an agent's store of its best solution."""

import numpy as np

from coop.families.binary.problem import BinaryProgram, objective_of, whole_rows_of
from coop.families.binary.whole import violated_rows
from coop.protocol.data.arrays import FREE, Array, Bools, Fixings, is_partial
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import Subtree
from coop.search.cutoff import Objective
from coop.search.pruning import CutoffStore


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
        return is_partial(fixed, self.n_columns, 2)


class BinaryStore(CutoffStore):
    """The best solution that an agent knows of. It tests each offer exactly."""

    def __init__(self, model: BinaryModel) -> None:
        super().__init__(model)
        self._problem = model.problem

    def offer(self, values: Fixings) -> bool:
        """Keeps a value for every column, if that is feasible and the best so far. Was it kept?"""
        ones, whole = values == 1, whole_rows_of(self._problem)
        if (objective := objective_of(self._problem, ones)) >= self.objective:
            return False
        self.counts["operations"] += 30_000 + 5 * len(whole.rows.values)
        return not violated_rows(whole, ones).size and self.keep(ones, objective)

    def is_beyond(self, fixed: Fixings) -> bool:
        """Is even the cheapest completion no better? Unlike a relaxation, this settles ties."""
        cheapest = (fixed == 1) | ((fixed != 0) & (self._problem.costs < 0))
        return objective_of(self._problem, cheapest) >= self.objective

    def capped(self, bound: float) -> float:
        """A bound as pseudocosts should learn from it: past the cutoff, it is no matter how far."""
        return bound if self.incumbent is None else min(bound, self.cutoff)

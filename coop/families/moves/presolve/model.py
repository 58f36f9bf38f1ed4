"""Process moves as the coordinator sees them.

A solution has a 1 for each process that is interrupted, and goes on with the others that move, in
their order. A partial one has the first part only.
"""

import numpy as np

from coop.families.moves.presolve.network import Network, network_of
from coop.families.moves.problem import ProcessMoves, whole_amounts
from coop.families.moves.solutions import as_solution, order_in
from coop.protocol.data.arrays import FREE, Array, Ints
from coop.protocol.wire.messages import Subtree
from coop.search.cutoff import Objective


class MovesModel(Objective):
    def __init__(self, problem: ProcessMoves) -> None:
        self._open = problem.moving & (problem.costs < np.inf)
        super().__init__(problem.costs[self._open])
        self.problem, count = problem, len(problem.costs)
        self.n_columns = count + count**2  # The interruptions; then "a goes before b".

    def root(self) -> Subtree:
        return Subtree(0, np.where(self._open, FREE, 0).astype(np.int8))

    def appraise(self, solution: Array) -> tuple[Ints, float]:
        cost = self.problem.cost(order := order_in(self.problem, solution))
        return as_solution(self.problem, order), cost

    def is_partial_solution(self, fixed: Array) -> bool:
        well_formed = fixed.shape == self._open.shape and fixed.dtype.kind == "i"
        return well_formed and bool(fixed.min() >= FREE and fixed.max() <= 1)


def moves_of(problem: ProcessMoves) -> tuple[Ints, Network]:
    """The process of each move, and their network."""
    processes, (units, rooms) = np.flatnonzero(problem.moving), whole_amounts(problem)
    ends = problem.initial[processes], problem.final[processes]
    return processes, network_of(*ends, units[processes], rooms)

"""Process moves as the coordinator and the agents see them.

A solution has a 1 for each process that is interrupted, and goes on with the others that move, in
their order. A partial one has the first part only.
"""

import math

import numpy as np

from coop.families.moves.network import Network, network_of
from coop.families.moves.problem import ProcessMoves, as_solution, order_in, whole_amounts
from coop.protocol.data.arrays import FREE, Array, Bools, Ints, is_partial
from coop.protocol.wire.messages import Subtree
from coop.search.cutoff import Objective
from coop.search.pruning import CutoffStore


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
        return is_partial(fixed, len(self._open), 2)


def moves_of(problem: ProcessMoves) -> tuple[Ints, Network]:
    """The process of each move, and their network."""
    processes, (units, rooms) = np.flatnonzero(problem.moving), whole_amounts(problem)
    ends = problem.initial[processes], problem.final[processes]
    return processes, network_of(*ends, units[processes], rooms)


class MovesStore(CutoffStore):
    """The best solution that an agent knows of. Offers and the guide number only the moves."""

    def __init__(self, model: MovesModel) -> None:
        super().__init__(model)
        self.problem = problem = model.problem
        self.processes, self.network = moves_of(problem)
        self.costs = problem.costs[self.processes]

    def offer(self, order: Ints) -> bool:
        """Keeps a feasible order of the moves that migrate, if it is the best so far.

        Was it kept?
        """
        objective = math.fsum(np.delete(self.costs, order).tolist())
        if objective >= self.objective:
            return False
        return self.keep(as_solution(self.problem, self.processes[order]), objective)

    def relaxed_solution(self) -> Bools | None:
        if self.guide is None:
            return None
        return np.isin(np.arange(len(self.problem.costs)), self.processes[self.guide])


def largest_first(network: Network) -> Ints:
    """The moves by falling size. Small ones find room more easily, and so can wait."""
    shares = network.sizes / np.maximum(network.sizes.sum(axis=0), 1)
    return np.argsort(-shares.sum(axis=1), kind="stable")

"""The best solution that an agent knows of, and the cutoff that follows from it."""

import math

import numpy as np

from coop.families.moves.presolve.model import MovesModel, moves_of
from coop.families.moves.presolve.network import Network
from coop.families.moves.solutions import as_solution
from coop.protocol.data.arrays import Array, Bools, Ints
from coop.search.incumbent import IncumbentStore


class Best(IncumbentStore):
    def __init__(self, model: MovesModel) -> None:
        super().__init__()
        self.problem, self._model = (problem := model.problem), model
        self.processes, self.network = moves_of(problem)
        self.costs = problem.costs[self.processes]
        self.cutoff = self._model.cutoff(None)
        self.guide: Bools | None = None  # of the moves

    def learn(self, solution: Array, objective: float) -> bool:
        if better := super().learn(solution, objective):
            self.cutoff = self._model.cutoff(objective)
        return better

    def offer(self, order: Ints) -> bool:
        """Of the moves that migrate, which must be feasible. Is it the best solution so far?"""
        objective = math.fsum(np.delete(self.costs, order).tolist())
        if objective >= self.objective:
            return False
        return self.keep(as_solution(self.problem, self.processes[order]), objective)

    def relaxed_solution(self) -> Bools | None:
        if self.guide is None:
            return None
        return np.isin(np.arange(len(self.problem.costs)), self.processes[self.guide])


def largest_first(network: Network) -> Ints:
    """Small moves find room more easily, and so can wait."""
    shares = network.sizes / np.maximum(network.sizes.sum(axis=0), 1)
    return np.argsort(-shares.sum(axis=1), kind="stable")

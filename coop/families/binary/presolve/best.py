"""The best solution that an agent knows of, and the cutoff that follows from it."""

from coop.families.binary.presolve.model import BinaryModel
from coop.families.binary.problem import objective_of, whole_rows_of
from coop.families.binary.whole import violated_rows
from coop.protocol.data.arrays import Array, Bools, Fixings
from coop.search.incumbent import IncumbentStore


class Best(IncumbentStore):
    def __init__(self, model: BinaryModel) -> None:
        super().__init__()
        self._problem, self._model = model.problem, model
        self.cutoff = self._model.cutoff(None)
        self.guide: Bools | None = None

    def learn(self, solution: Array, objective: float) -> bool:
        if better := super().learn(solution, objective):
            self.cutoff = self._model.cutoff(objective)
        return better

    def offer(self, values: Fixings) -> bool:
        """A value for every column. Is that a solution, by the exact test, and the best so far?"""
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
        """To learn from: past the cutoff, it is no matter how far."""
        return bound if self.incumbent is None else min(bound, self.cutoff)

    def relaxed_solution(self) -> Bools | None:
        return self.guide

"""An incumbent store for searches that prune against their model's cutoff."""

from coop.protocol.data.arrays import Array
from coop.search.cutoff import Objective
from coop.search.incumbent import IncumbentStore


class CutoffStore(IncumbentStore):
    """Keeps a search's best solution, the cutoff that follows from it, and a guide."""

    def __init__(self, model: Objective) -> None:
        super().__init__()
        self.cutoff = model.cutoff(None)
        self.guide: Array | None = None  # the latest relaxed solution, for the primal agents
        self._model = model

    def learn(self, solution: Array, objective: float) -> bool:
        if better := super().learn(solution, objective):
            self.cutoff = self._model.cutoff(objective)
        return better

    def relaxed_solution(self) -> Array | None:
        return self.guide

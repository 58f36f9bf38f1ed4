"""The best solution that an agent knows of, and what follows from it."""

import contextlib
import math

import numpy as np

from coop.families.modules.presolve.model import ModulesModel
from coop.protocol.data.arrays import Array, Ints
from coop.protocol.errors import InputError
from coop.search.incumbent import IncumbentStore

_ROUNDING = 2.0**-51


class Best(IncumbentStore):
    """A *value* is a cost as the instance has it: above the floor, and in its unit."""

    def __init__(self, model: ModulesModel) -> None:
        super().__init__()
        self.problem, self._model = model.problem, model
        self.instance, self._unit = model.instance, model.unit
        self.cutoff = self._model.cutoff(None)
        self.guide: Ints | None = None

    @property
    def most(self) -> float:
        """No better solution has a greater value."""
        return self.as_value(self.cutoff)

    def as_value(self, cost: float) -> float:
        """Rounded up."""
        floor = self._model.floor
        noise = _ROUNDING * (abs(cost) + abs(floor)) if math.isfinite(cost) else 0
        return (cost - floor + noise) / self._unit

    def as_cost(self, value: float) -> float:
        """Rounded down."""
        floor, rest = self._model.floor, max(value, 0) * self._unit
        return floor + rest - (_ROUNDING * (abs(floor) + rest) if rest < math.inf else 0)

    def learn(self, solution: Array, objective: float) -> bool:
        """A cost that no better solution can bear is capped, lest it drown the others."""
        if better := super().learn(solution, objective):
            self.cutoff, cap = self._model.cutoff(objective), 2 * self.as_value(objective)
            costs, weights = self.instance.costs, self.instance.weights
            self.instance = self.instance._replace(
                costs=np.where(costs > cap, np.inf, costs), weights=np.minimum(weights, cap)
            )
        return better

    def offer(self, places: Ints) -> None:
        """It need not be feasible."""
        with contextlib.suppress(InputError):
            self.keep(places, self.problem.cost(places))

    def relaxed_solution(self) -> Ints | None:
        return self.guide

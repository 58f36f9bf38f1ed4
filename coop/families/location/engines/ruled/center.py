"""p-center with rules: at each radius on trial, is there any plan that keeps to them?"""

import math
from typing import Any

import numpy as np

from coop.families.location.distances.pricing import Tariff, priced
from coop.families.location.engines.capacitated.center import CapacitatedCenterDual
from coop.families.location.engines.center.model import CenterModel
from coop.families.location.engines.ruled.model import RuledModel
from coop.families.location.engines.ruled.tree import Tree
from coop.families.location.engines.study import Route, StudyModel
from coop.families.location.model.problem import FacilityLocation, changed, table_of
from coop.families.location.settings import RuledSettings
from coop.protocol.deadline import Resumable
from coop.search.incumbent import IncumbentStore


class RuledCenterModel(CenterModel, StudyModel):
    def __init__(self, problem: FacilityLocation, route: Route | None = None) -> None:
        CenterModel.__init__(self, problem)
        StudyModel.__init__(self, problem, route)


class RuledCenterDual(CapacitatedCenterDual):
    def __init__(self, model: RuledCenterModel, rng: np.random.Generator, **options: Any) -> None:
        super().__init__(model, rng, **options)
        self._model = model

    def trial(self, radius: float, operations: float) -> Resumable[bool]:
        within = priced(table_of(self._problem), Tariff(radius, rate=0.0))
        model = RuledModel(changed(self._problem, FacilityLocation, service_costs=within))
        (store := IncumbentStore()).counts = self._best.counts
        tree = Tree(model, RuledSettings(**self._options), store)
        root = tree.bounder.root(-math.inf, model.root().fixed)
        yield from tree.begin(root)
        is_complete = yield from tree.explore(root, operations)
        if store.incumbent is not None:
            self._best.keep(*self._model.appraise(store.incumbent))
        return is_complete

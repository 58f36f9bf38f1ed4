"""A question with rules as the coordinator sees it."""

import numpy as np

from coop.families.location.engines.capacitated.model import cutoff_of, sharpened
from coop.families.location.engines.ruled.tabulation import tabulate
from coop.families.location.engines.study import Route, StudyModel
from coop.families.location.model.problem import FacilityLocation, forced_sites
from coop.protocol.data.arrays import FREE, OPEN
from coop.protocol.deadline import finish
from coop.protocol.wire.messages import Subtree


class RuledModel(StudyModel):
    """Its partial solutions have an entry for each site, and then one for each plant."""

    def __init__(
        self, problem: FacilityLocation, route: Route | None = None, certifying: bool = False
    ) -> None:
        super().__init__(problem, route)
        self.instance = finish(tabulate(problem, ~problem.forced_closed, certifying=certifying))
        plants = np.where(self.instance.opening[problem.n_sites :] > 0, FREE, OPEN)
        self._root = Subtree(
            self.instance.least, np.append(forced_sites(problem), plants).astype(np.int8)
        )

    def root(self) -> Subtree:
        return self._root

    def cutoff(self, objective: float | None) -> float:
        return cutoff_of(self.instance, objective)

    def sharpen(self, bound: float) -> float:
        return sharpened(self.instance, bound)

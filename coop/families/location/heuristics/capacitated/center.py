"""The primal agent of p-center with capacities."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from coop.families.location.engines.capacitated.center import (
    CapacitatedCenterModel,
    cover_within,
    keep_cover,
)
from coop.families.location.engines.capacitated.model import CapacitatedModel
from coop.families.location.engines.capacitated.presolve.building import lay_out
from coop.families.location.engines.center.model import just_below
from coop.families.location.heuristics.capacitated.tabu import SiteTabu
from coop.families.location.model.flows import StrandedError
from coop.search.heuristics.restarting import RestartingPrimal

_OPERATIONS_PER_PAIR = 30  # of building an instance


class CapacitatedCenterPrimal(RestartingPrimal):
    """Tabu search for a cover with p sites, at a radius just below the incumbent's."""

    def __init__(
        self, model: CapacitatedCenterModel, rng: np.random.Generator, **options: Any
    ) -> None:
        super().__init__()
        self._problem, self._rng, self._options = model.problem, rng, options

    def _search(self) -> Iterator[None]:
        problem, best = self._problem, self._best
        while True:
            cover = cover_within(problem, radius := just_below(best.objective))
            try:
                model = CapacitatedModel(cover, (yield from lay_out(cover)))
            except StrandedError:
                return
            self.work["operations"] += _OPERATIONS_PER_PAIR * len(model.instance.sites)
            tabu = SiteTabu(model, self._rng, **self._options)
            if best.incumbent is not None:
                tabu.follow(best.incumbent)
            while best.objective > radius:
                before, found = Counter(tabu.work), tabu.search()
                self.work += Counter(tabu.work) - before
                if found and found.solution[: problem.n_sites].sum() <= problem.max_open:
                    keep_cover(best, problem, found.solution)
                yield

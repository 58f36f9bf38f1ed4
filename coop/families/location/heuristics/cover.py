"""The primal agent of a covering in which only the count matters: row weighting local search."""

from collections.abc import Iterator

import numpy as np

from coop.families.location.engines.cover.dominance import simplified
from coop.families.location.engines.cover.pattern import Pattern, listed_pattern, restricted
from coop.families.location.engines.cover.weighting import find_cover, new_weighting
from coop.families.location.engines.uncapacitated.presolve.model import LocationModel
from coop.protocol.data.arrays import FREE, OPEN, Fixings
from coop.search.heuristics.restarting import RestartingPrimal
from coop.search.incumbent import Meter

# The first covers come before simplifying, for as long as each takes so few passes over the pairs.
_FIRST_PASSES = 100
_OPERATIONS_PER_PAIR, _OFFER_OPERATIONS = 3, 100_000  # to cost a cover and offer it


class CoverPrimal(RestartingPrimal):
    def __init__(self, model: LocationModel, rng: np.random.Generator) -> None:
        super().__init__()
        self._model, self._rng = model, rng
        self._fixed = model.instance.fixed

    def fix(self, fixed: Fixings) -> None:
        """Note fixings, which hold from the next restart."""
        self._fixed = np.where(self._fixed == FREE, fixed, self._fixed)

    def _search(self) -> Iterator[None]:
        model, best, fixed = self._model, self._best, self._fixed.copy()
        meter, pattern = Meter(self.work), listed_pattern(model.instance)
        if best.incumbent is None and (rest := restricted(pattern, fixed)):
            yield from self._shrink(rest, fixed, meter, _FIRST_PASSES * len(rest.sites))
            yield
        if rest := (yield from simplified(pattern, fixed, meter)):
            yield from self._shrink(rest, fixed, meter, np.inf)

    def _shrink(self, rest: Pattern, fixed: Fixings, meter: Meter, work: float) -> Iterator[None]:
        """Looks for smaller and smaller covers, until one takes more than so much work."""
        best, most = self._best, len(fixed)
        start = (fixed == FREE) & (False if best.incumbent is None else best.incumbent)
        search = new_weighting(rest, start, self._rng)
        while (cover := (yield from find_cover(search, most, work, meter))) is not None:
            most, cover = int(cover.sum()) - 1, cover | (fixed == OPEN)
            best.keep(cover, self._model.cost(cover))
            pairs = len(self._model.instance.by_site.costs)
            yield from meter.spend(_OPERATIONS_PER_PAIR * pairs + _OFFER_OPERATIONS)

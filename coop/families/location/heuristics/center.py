"""The primal agent of p-center: row weighting search for a cover at a smaller radius."""

import math
from typing import Any

import numpy as np

from coop.families.location.distances.tables import blocks
from coop.families.location.engines.center.covering import Witnesses
from coop.families.location.engines.center.model import CenterModel, just_below
from coop.families.location.engines.cover.dominance import simplified
from coop.families.location.engines.cover.pattern import Pattern, pattern_of
from coop.families.location.engines.cover.weighting import find_cover, new_weighting
from coop.families.location.model.problem import forced_sites, table_of
from coop.protocol.data.arrays import FREE, OPEN, Bools
from coop.protocol.deadline import Resumable
from coop.search.heuristics.restarting import RestartingPrimal
from coop.search.incumbent import Meter

# The radius first falls by this share at a time, and by less after each failure.
_LONGEST_STRIDE, _SHORTEST_STRIDE, _STRIDE_DIVISOR = 0.1, 0.001, 3
# A radius counts as hard after so many passes over the pairs, and so many operations more.
_PASSES, _LEAST_OPERATIONS = 1000, 1_000_000
# The work of listing the witnesses' pairs.
_OPERATIONS_PER_DISTANCE, _OPERATIONS_PER_PAIR, _LISTING_OPERATIONS = 10, 60, 300_000
# The work of costing a plan, for each customer and open site. Past so many, a k-d tree takes over.
_COST_OPERATIONS, _MOST_SITES_TRIED = 5, 100


class CenterPrimal(RestartingPrimal):
    def __init__(self, model: CenterModel, rng: np.random.Generator, **_: Any) -> None:
        super().__init__()
        self._problem, self._rng, self._meter = (problem := model.problem), rng, Meter(self.work)
        self._floor, self._witnesses = model.floor, Witnesses(problem)
        self._stride = _LONGEST_STRIDE
        self._listed = np.zeros(problem.n_customers, np.bool_)
        # The listed witnesses' pairs within the incumbent's radius: customers, sites and distances.
        self._pairs = np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)

    def _search(self) -> Resumable[None]:
        problem, best = self._problem, self._best
        if best.incumbent is None:
            self._witnesses.try_cover(problem.forced_open, math.inf, best)
        latest = problem.forced_open if best.incumbent is None else best.incumbent
        while best.objective > self._floor:
            radius = just_below(best.objective)
            if hasty := self._stride >= _SHORTEST_STRIDE and best.objective < math.inf:
                radius -= self._stride * (radius - max(self._floor, 0) if radius > 0 else 0)
            cover = yield from self._cover(radius, latest, hasty)
            if cover is not None:
                self._witnesses.try_cover(latest := cover, radius, best)
            elif hasty:
                self._stride /= _STRIDE_DIVISOR
            else:
                return
            tried = min(problem.max_open, _MOST_SITES_TRIED)
            yield from self._meter.spend(_COST_OPERATIONS * problem.n_customers * tried)

    def _cover(self, radius: float, start: Bools, hasty: bool) -> Resumable[Bools | None]:
        """Look for a cover of the witnesses with p sites. Only a hasty search ever gives up."""
        problem, meter, fixed = self._problem, self._meter, forced_sites(self._problem)
        pattern = yield from self._pattern_within(radius)
        rest = yield from simplified(pattern, fixed, meter)
        assert rest is not None
        search = new_weighting(rest, start & (fixed == FREE), self._rng)
        work = _PASSES * len(rest.sites) + _LEAST_OPERATIONS if hasty else math.inf
        most = problem.max_open - int((fixed == OPEN).sum())
        cover = yield from find_cover(search, most, work, meter)
        return None if cover is None else cover | (fixed == OPEN)

    def _pattern_within(self, radius: float) -> Resumable[Pattern]:
        problem, new = self._problem, self._witnesses.customers
        new, longest, parts = new[~self._listed[new]], self._best.objective, [self._pairs]
        for block in blocks(new, problem.n_sites):
            rows = table_of(problem).rows(block)
            places, sites = np.nonzero(rows < longest)
            parts.append((block[places], sites, rows[places, sites]))
            yield from self._meter.spend(_OPERATIONS_PER_DISTANCE * rows.size)
        customers, sites, distances = map(np.concatenate, zip(*parts, strict=True))
        kept, self._listed[new] = distances < longest, True
        customers, sites, distances = self._pairs = customers[kept], sites[kept], distances[kept]
        yield from self._meter.spend(_OPERATIONS_PER_PAIR * len(kept) + _LISTING_OPERATIONS)
        within = distances <= radius
        return pattern_of(customers[within], sites[within], problem.n_sites)

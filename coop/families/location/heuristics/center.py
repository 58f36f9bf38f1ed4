"""The primal agent of p-center: it looks for a cover of the witnesses at a smaller radius."""

import math
from typing import Any

import numpy as np

from coop.families.location.distances.tables import blocks
from coop.families.location.engines.center.model import CenterModel, just_below
from coop.families.location.engines.center.witnesses import Witnesses
from coop.families.location.engines.cover.dominance import simplified
from coop.families.location.engines.cover.pattern import Pattern, pattern_of
from coop.families.location.engines.cover.weighting import find_cover, new_weighting
from coop.families.location.model.center import longest_distance
from coop.families.location.model.growth import filled_up
from coop.families.location.model.problem import forced_sites, table_of
from coop.protocol.data.arrays import FREE, OPEN, Bools
from coop.protocol.deadline import Resumable
from coop.search.heuristics.restarting import RestartingPrimal
from coop.search.incumbent import Meter

# The radius first falls by this share at a time, and by less after each failure.
_LONGEST_STRIDE, _SHORTEST_STRIDE = 0.1, 0.001
_PASSES = 1000  # over the pairs, before a radius counts as hard
_PAIR_OPERATIONS = 60


class CenterPrimal(RestartingPrimal):
    def __init__(self, model: CenterModel, rng: np.random.Generator, **_: Any) -> None:
        super().__init__()
        self._problem, self._rng, self._meter = (problem := model.problem), rng, Meter(self.work)
        self._floor = longest_distance(problem, ~problem.forced_closed)
        self._witnesses = Witnesses(problem)
        self._stride = _LONGEST_STRIDE
        self._listed = np.zeros(problem.n_customers, np.bool_)
        # Of the witnesses so far, within the incumbent's radius.
        self._pairs = np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)

    def _search(self) -> Resumable[None]:
        problem, best = self._problem, self._best
        if best.incumbent is None:
            self._offer(problem.forced_open, math.inf)
        latest = problem.forced_open if best.incumbent is None else best.incumbent
        while best.objective > self._floor:
            radius = just_below(best.objective)
            if hasty := self._stride >= _SHORTEST_STRIDE and best.objective < math.inf:
                radius -= self._stride * (radius - max(self._floor, 0) if radius > 0 else 0)
            cover = yield from self._cover(radius, latest, hasty)
            if cover is not None:
                self._offer(latest := cover, radius)
            elif hasty:
                self._stride /= 3
            else:
                return
            yield from self._meter.spend(5 * problem.n_customers * min(problem.max_open, 100))

    def _cover(self, radius: float, start: Bools, hasty: bool) -> Resumable[Bools | None]:
        """Unless it is hasty, it goes on until the solve ends."""
        problem, meter, fixed = self._problem, self._meter, forced_sites(self._problem)
        pattern = yield from self._pattern_within(radius)
        rest = yield from simplified(pattern, fixed, meter)
        assert rest is not None
        search = new_weighting(rest, start & (fixed == FREE), self._rng)
        work = _PASSES * len(rest.sites) + 1_000_000 if hasty else math.inf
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
            yield from self._meter.spend(10 * rows.size)
        customers, sites, distances = map(np.concatenate, zip(*parts, strict=True))
        kept, self._listed[new] = distances < longest, True
        customers, sites, distances = self._pairs = customers[kept], sites[kept], distances[kept]
        yield from self._meter.spend(_PAIR_OPERATIONS * len(kept) + 300_000)
        within = distances <= radius
        return pattern_of(customers[within], sites[within], problem.n_sites)

    def _offer(self, sites: Bools, radius: float) -> None:
        solution = filled_up(self._problem, sites, self._problem.min_open)
        self._best.keep(solution, self._witnesses.learn(solution, radius))

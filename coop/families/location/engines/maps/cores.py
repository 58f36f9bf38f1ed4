"""Plans for a large map, from cores in which each cell of neighbouring customers counts as one."""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.maps.ground import Ground
from coop.families.location.engines.uncapacitated.cores import search_core
from coop.families.location.engines.uncapacitated.presolve.instance import sites_per_open_site
from coop.families.location.engines.uncapacitated.tree.explorer import Explorer
from coop.protocol.data.arrays import Bools, Floats, Ints
from coop.protocol.deadline import Resumable
from coop.search.incumbent import IncumbentStore, Meter

_FEWEST_CELLS, _CELLS_PER_OPEN_SITE = 1000, 30
_FEWEST_SITES, _SITES_PER_OPEN_SITE = 200, 10
_MOST_PAIRS = 1 << 21  # in a core's lists
_PASSES = 500  # over those pairs, in the search of one core
# Per customer: to lay out a core, and to cost a plan.
_CORE_OPERATIONS, _COST_OPERATIONS = 50, 150


class Overview(NamedTuple):
    """The relaxation of a coarse map, carried over to the whole."""

    prices: Floats  # in the ground's order
    average: Floats  # of the relaxed solutions


class Cores:
    def __init__(
        self, ground: Ground, store: IncumbentStore, rng: np.random.Generator, meter: Meter
    ) -> None:
        self._ground, self._store, self._rng, self._meter = ground, store, rng, meter
        problem = ground.problem
        opened = max(problem.n_sites / sites_per_open_site(problem), problem.min_open)
        self._cells = max(_FEWEST_CELLS, int(_CELLS_PER_OPEN_SITE * opened))

    def overview(self, usable: Bools) -> Resumable[Overview]:
        """Searches a core with sites from all over the map."""
        ground, placed = self._ground, self._ground.placed(usable)
        cells = ground.cells(self._cells)
        if len(placed) > len(cells) // 2:
            points = ground.points(cells[self._rng.integers(2) :: 2])
            placed = placed[_nearest(ground.sites[placed], points, 1)]
        sites = self._completed(placed, usable)
        search = yield from self._search(cells, sites)
        weights = search.problem.weights * ground.tariff.rate
        prices = search.space.bundle.centre / np.where(weights > 0, weights, np.inf)
        average = np.zeros(len(usable))
        average[sites] = search.space.average
        return Overview(prices.repeat(np.diff(cells, append=len(ground.weights))), average)

    def improve(self, usable: Bools, hints: Ints) -> Resumable[None]:
        """Searches these sites and those around the incumbent's; more finely after each failure."""
        ground, store, placed = self._ground, self._store, self._ground.placed(usable)
        if store.incumbent is None or not placed.size:
            return
        opened, before = ground.placed(store.incumbent), store.objective
        each = max(_SITES_PER_OPEN_SITE, _FEWEST_SITES // max(len(opened), 1))
        # The nearest few, and others from farther and farther away.
        ranks = np.append(np.arange(1, each // 2), self._rng.uniform(2, 3 * each, each // 2) ** 1.3)
        ranks = np.unique(np.minimum(ranks, len(placed)).astype(np.int64))
        near = placed[_nearest(ground.sites[placed], ground.sites[opened], ranks)]
        sites = self._completed(np.append(near, hints), usable)
        yield from self._search(ground.cells(self._cells), sites)
        if store.objective > before - 1e-3 * abs(before):
            self._cells = max(min(2 * self._cells, _MOST_PAIRS // (2 * each)), self._cells)

    def _completed(self, sites: Ints, usable: Bools) -> Ints:
        """With the forced sites, the incumbent's, and enough others for a solution."""
        problem, incumbent = self._ground.problem, self._store.incumbent
        chosen = problem.forced_open | (False if incumbent is None else incumbent)
        chosen[sites] = True
        spare = np.flatnonzero(usable & ~chosen)
        chosen[spare[: max(problem.min_open + 1 - chosen.sum(), 0)]] = True
        return np.flatnonzero(chosen)

    def _search(self, cells: Ints, sites: Ints) -> Resumable[Explorer]:
        ground, store, meter = self._ground, self._store, self._meter
        customers = ground.problem.n_customers

        def offer(solution: Bools) -> None:
            is_open = np.zeros(ground.problem.n_sites, np.bool_)
            is_open[sites[solution]] = True
            store.keep(is_open, ground.cost(is_open))
            meter.counts["operations"] += _COST_OPERATIONS * customers

        core = ground.coarsened(cells, sites)
        yield from meter.spend(_CORE_OPERATIONS * customers)
        start = None if store.incumbent is None else store.incumbent[sites]
        work = _PASSES * len(cells) * 2 * sites_per_open_site(core)
        return (yield from search_core(core, start, offer, self._rng, meter, work))


def _nearest(sites: Floats, points: Floats, ranks: int | Ints) -> Ints:
    from scipy.spatial import KDTree  # It takes longer to load than most solves.

    return np.ravel(KDTree(sites).query(points, k=ranks)[1])

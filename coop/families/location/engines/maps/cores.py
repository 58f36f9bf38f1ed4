"""Plans for a large map, by large neighbourhood search with aggregated customers.

Each core problem has a few of the sites, and counts each cell of neighbouring customers as one.
"""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.maps.model import TiledMap
from coop.families.location.engines.uncapacitated.cores import search_core
from coop.families.location.engines.uncapacitated.presolve.instance import sites_per_open_site
from coop.families.location.engines.uncapacitated.tree.explorer import Explorer
from coop.protocol.data.arrays import Bools, Floats, Ints
from coop.protocol.deadline import Resumable
from coop.search.incumbent import IncumbentStore, Meter

# The size of a first core. It goes by the open sites, so that each has cells and sites around it.
_FEWEST_CELLS, _CELLS_PER_OPEN_SITE = 1000, 30
_FEWEST_SITES, _SITES_PER_OPEN_SITE = 200, 10
# Half of the sites around an open one are its nearest. The others' ranks are draws of up to so many
# times their number, raised to this power, so that they thin out with distance.
_FARTHEST_DRAW, _RANK_POWER = 3, 1.3
_LEAST_GAIN = 1e-3  # If a core gains a smaller share of the cost, the next has twice the cells.
_MOST_PAIRS = 1 << 21  # in a core's lists, which ends that doubling
_PASSES = 500  # over those pairs, in the search of one core
# Per customer: to lay out a core, and to cost a plan.
_CORE_OPERATIONS, _COST_OPERATIONS = 50, 150


class Overview(NamedTuple):
    """The relaxation of a coarse map, carried over to the whole."""

    prices: Floats  # in the order of the tiles
    average: Floats  # of the relaxed solutions


class CoarseCores:
    """Builds and searches a map's core problems, and offers their plans to the store."""

    def __init__(
        self, tiled: TiledMap, store: IncumbentStore, rng: np.random.Generator, meter: Meter
    ) -> None:
        self._tiled, self._store, self._rng, self._meter = tiled, store, rng, meter
        problem = tiled.problem
        opened = max(problem.n_sites / sites_per_open_site(problem), problem.min_open)
        self._cells = max(_FEWEST_CELLS, int(_CELLS_PER_OPEN_SITE * opened))

    def overview(self, usable: Bools) -> Resumable[Overview]:
        """Searches a core with sites from all over the map."""
        tiled, placed = self._tiled, self._tiled.placed(usable)
        cells = tiled.cells(self._cells)
        if len(placed) > len(cells) // 2:
            points = tiled.points(cells[self._rng.integers(2) :: 2])
            placed = placed[_nearest(tiled.sites[placed], points, 1)]
        sites = self._completed(placed, usable)
        search = yield from self._search(cells, sites)
        weights = search.problem.weights * tiled.tariff.rate
        prices = search.space.bundle.centre / np.where(weights > 0, weights, np.inf)
        average = np.zeros(len(usable))
        average[sites] = search.space.average
        return Overview(prices.repeat(np.diff(cells, append=len(tiled.weights))), average)

    def improve(self, usable: Bools, hints: Ints) -> Resumable[None]:
        """Search a core of the hints and the sites around the incumbent's; finer after a miss."""
        tiled, store, placed = self._tiled, self._store, self._tiled.placed(usable)
        if store.incumbent is None or not placed.size:
            return
        opened, before = tiled.placed(store.incumbent), store.objective
        each = max(_SITES_PER_OPEN_SITE, _FEWEST_SITES // max(len(opened), 1))
        far = self._rng.uniform(2, _FARTHEST_DRAW * each, each // 2) ** _RANK_POWER
        ranks = np.append(np.arange(1, each // 2), far)
        ranks = np.unique(np.minimum(ranks, len(placed)).astype(np.int64))
        near = placed[_nearest(tiled.sites[placed], tiled.sites[opened], ranks)]
        sites = self._completed(np.append(near, hints), usable)
        yield from self._search(tiled.cells(self._cells), sites)
        if store.objective > before - _LEAST_GAIN * abs(before):
            self._cells = max(min(2 * self._cells, _MOST_PAIRS // (2 * each)), self._cells)

    def _completed(self, sites: Ints, usable: Bools) -> Ints:
        """These sites with the forced ones, the incumbent's, and enough others for a solution."""
        problem, incumbent = self._tiled.problem, self._store.incumbent
        chosen = problem.forced_open | (False if incumbent is None else incumbent)
        chosen[sites] = True
        spare = np.flatnonzero(usable & ~chosen)
        chosen[spare[: max(problem.min_open + 1 - chosen.sum(), 0)]] = True
        return np.flatnonzero(chosen)

    def _search(self, cells: Ints, sites: Ints) -> Resumable[Explorer]:
        tiled, store, meter = self._tiled, self._store, self._meter
        customers = tiled.problem.n_customers

        def offer(solution: Bools) -> None:
            is_open = np.zeros(tiled.problem.n_sites, np.bool_)
            is_open[sites[solution]] = True
            store.keep(is_open, tiled.cost(is_open))
            meter.counts["operations"] += _COST_OPERATIONS * customers

        core = tiled.coarsened(cells, sites)
        yield from meter.spend(_CORE_OPERATIONS * customers)
        start = None if store.incumbent is None else store.incumbent[sites]
        work = _PASSES * len(cells) * 2 * sites_per_open_site(core)
        return (yield from search_core(core, start, offer, self._rng, meter, work))


def _nearest(sites: Floats, points: Floats, ranks: int | Ints) -> Ints:
    from scipy.spatial import KDTree  # It takes longer to load than most solves.

    return np.ravel(KDTree(sites).query(points, k=ranks)[1])

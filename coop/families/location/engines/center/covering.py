"""The decision behind p-center: can p sites have every customer within a radius?"""

from typing import NamedTuple

import numpy as np

from coop.families.location.distances.pricing import Tariff, priced
from coop.families.location.distances.tables import blocks
from coop.families.location.engines.uncapacitated.presolve.instance import lay_out
from coop.families.location.engines.uncapacitated.presolve.model import LocationModel
from coop.families.location.model.center import FEWEST_SITES
from coop.families.location.model.growth import filled_up
from coop.families.location.model.problem import FacilityLocation, part_of, table_of
from coop.families.location.model.reach import covering_table, is_affordable, is_dense, reach_of
from coop.families.location.model.thinning import thinned
from coop.protocol.data.arrays import Bools, Ints
from coop.protocol.deadline import Resumable
from coop.search.incumbent import IncumbentStore

# The work of setting up a covering.
_OPERATIONS_PER_PAIR, _OPERATIONS_PER_LISTED_PAIR, _OPERATIONS_PER_COVERING = 8, 100, 2_000_000
_BLOCKS_PER_STEP = 64

# The first witnesses make a covering of so many pairs or, if that is more, so many for each of p.
_FEW_PAIRS = 1 << 15
_PER_OPEN_SITE = 100
# The witnesses grow by up to this share beside the worst off, which keeps the rounds few.
_GROWTH = 0.1


class Covering(NamedTuple):
    """A set covering problem, the same on every worker for the same radius and customers."""

    radius: float
    model: LocationModel  # each site costs 1
    customers: Ints  # of its rows, if it is affordable
    operations: int  # that it took to set up


def covering_at(problem: FacilityLocation, radius: float, customers: Ints) -> Resumable[Covering]:
    """Build the covering of these customers, or more, at a radius.

    Each must have a site within the radius that may open.
    """
    table, tariff, closed = table_of(problem), Tariff(radius, rate=0.0), problem.forced_closed
    kept = customers
    if is_affordable(len(customers), problem.n_sites):
        if is_dense(reaches := (yield from reach_of(table, customers, radius))):
            reaches, closed, rows = yield from thinned(reaches, problem)
            kept = customers[rows]
        table = covering_table(reaches & ~closed, tariff)
    else:
        table = priced(table, tariff)
    cover = part_of(problem, service_costs=table, forced_closed=closed, **FEWEST_SITES)
    model = LocationModel(cover, (yield from lay_out(cover)))
    work = _OPERATIONS_PER_PAIR * len(customers) * problem.n_sites + _OPERATIONS_PER_COVERING
    work += _OPERATIONS_PER_LISTED_PAIR * len(model.instance.by_site.costs)
    return Covering(radius, model, kept, work)


def next_distance(problem: FacilityLocation, radius: float, customers: Ints) -> Resumable[float]:
    """The least of these customers' distances above the radius; inf if there is none."""
    least, usable = np.inf, ~problem.forced_closed
    for number, block in enumerate(blocks(customers, problem.n_sites), 1):
        rows = table_of(problem).rows(block)
        least = min(least, rows.min(where=(rows > radius) & usable, initial=np.inf))
        if number % _BLOCKS_PER_STEP == 0:
            yield
    return float(least)


class Witnesses:
    """The few customers who decide a radius. If p sites cannot cover them, they cannot cover all.

    This is row generation: they start as an even sample, and gain those whom a cover of them leaves
    farthest out.
    """

    def __init__(self, problem: FacilityLocation) -> None:
        self._problem = problem
        count = max(_FEW_PAIRS // problem.n_sites, _PER_OPEN_SITE * problem.max_open)
        self.customers: Ints = np.arange(0, problem.n_customers, -(-problem.n_customers // count))

    def try_cover(self, cover: Bools, radius: float, best: IncumbentStore) -> None:
        """Offer a cover of the witnesses as a plan, and add some whom it misses at this radius."""
        solution = filled_up(self._problem, cover, self._problem.min_open)
        sites, distances = table_of(self._problem).nearest(solution)
        missed = np.flatnonzero(distances > radius)
        missed = missed[np.argsort(-distances[missed], kind="stable")]
        worst = missed[np.unique(sites[missed], return_index=True)[1]]
        spread = missed[:: len(missed) // (int(_GROWTH * len(self.customers)) + 1) + 1]
        self.customers = np.unique(np.concatenate([self.customers, worst, spread]))
        best.keep(solution, float(distances.max()))

"""The decision behind p-center: can p sites have every customer within a radius?"""

from typing import NamedTuple

import numpy as np

from coop.families.location.distances.pricing import Tariff, priced
from coop.families.location.distances.tables import blocks
from coop.families.location.engines.uncapacitated.presolve.instance import lay_out
from coop.families.location.engines.uncapacitated.presolve.model import LocationModel
from coop.families.location.model.problem import FacilityLocation, table_of
from coop.families.location.model.reach import covering_table, is_affordable, is_dense, reach_of
from coop.families.location.model.thinning import thinned
from coop.protocol.data.arrays import Ints
from coop.protocol.deadline import Resumable

_OPERATIONS_PER_PAIR = 8
_OPERATIONS_PER_COVERING = 2_000_000


class Covering(NamedTuple):
    """A set covering problem, the same on every worker for the same radius and customers."""

    radius: float
    model: LocationModel  # each site costs 1
    customers: Ints  # of its rows, if it is affordable
    operations: int  # that it took to set up


def covering_at(problem: FacilityLocation, radius: float, customers: Ints) -> Resumable[Covering]:
    """Of at least these customers. Each must have a site within the radius that may open."""
    table, tariff, closed = table_of(problem), Tariff(radius, rate=0.0), problem.forced_closed
    kept = customers
    if is_affordable(len(customers), problem.n_sites):
        if is_dense(reaches := (yield from reach_of(table, customers, radius))):
            reaches, closed, rows = yield from thinned(reaches, problem)
            kept = customers[rows]
        table = covering_table(reaches & ~closed, tariff)
    else:
        table = priced(table, tariff)
    cover = FacilityLocation(1, table, forced_open=problem.forced_open, forced_closed=closed)
    model = LocationModel(cover, (yield from lay_out(cover)))
    work = _OPERATIONS_PER_PAIR * len(customers) * problem.n_sites + _OPERATIONS_PER_COVERING
    return Covering(radius, model, kept, work + 100 * len(model.instance.by_site.costs))


def next_distance(problem: FacilityLocation, radius: float, customers: Ints) -> Resumable[float]:
    """The least of these customers' distances above the radius; inf if there is none."""
    least, usable = np.inf, ~problem.forced_closed
    for number, block in enumerate(blocks(customers, problem.n_sites), 1):
        rows = table_of(problem).rows(block)
        least = min(least, rows.min(where=(rows > radius) & usable, initial=np.inf))
        if number % 64 == 0:
            yield
    return float(least)

"""The decision behind p-center: can p sites have every customer within a radius?"""

from typing import NamedTuple

import numpy as np

from coop.location.instance import instance_job
from coop.location.model import LocationModel
from coop.location.problem import FacilityLocation
from coop.location.tables import FullTable, blocks
from coop.planning.dominance import is_affordable, reach_of, undominated
from coop.planning.growth import filled_up
from coop.planning.pricing import Tariff, priced
from coop.protocol.arrays import Bools, Ints
from coop.protocol.deadline import Job


class Covering(NamedTuple):
    """A set covering problem, the same on every worker for the same radius."""

    radius: float
    model: LocationModel  # each site costs 1
    sites: Ints  # the model's, among the problem's


def covering_at(problem: FacilityLocation, radius: float) -> Job[Covering]:
    """Every customer must have a site within the radius that may open."""
    table, sites = priced(problem._table, Tariff(radius, rate=0.0)), np.arange(problem.n_sites)
    if is_affordable(table):
        reaches = yield from reach_of(table)
        usable = np.flatnonzero(~problem.forced_closed)
        customers, sites = yield from undominated(reaches, usable, problem.forced_open)
        table = FullTable(np.where(reaches[customers][:, sites], 0.0, np.inf))
    cover = FacilityLocation(
        1, table, forced_open=problem.forced_open[sites], forced_closed=problem.forced_closed[sites]
    )
    return Covering(radius, LocationModel(cover, (yield from instance_job(cover))), sites)


def as_centers(problem: FacilityLocation, covering: Covering, cover: Bools) -> Bools:
    """A cover of at most p sites, as a solution with exactly p."""
    is_open = np.zeros(problem.n_sites, np.bool_)
    is_open[covering.sites[cover]] = True
    return filled_up(problem, is_open, problem.min_open)


def next_distance(problem: FacilityLocation, radius: float) -> Job[float]:
    """The least distance above the radius; inf if there is none."""
    least, usable = np.inf, ~problem.forced_closed
    for number, block in enumerate(blocks(np.arange(problem.n_customers), problem.n_sites), 1):
        rows = problem._table.rows(block)
        least = min(least, rows.min(where=(rows > radius) & usable, initial=np.inf))
        if number % 64 == 0:
            yield
    return float(least)

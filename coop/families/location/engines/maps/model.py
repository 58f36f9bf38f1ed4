"""A large map as the coordinator sees it."""

import math

from coop.families.location.distances.pricing import unpriced
from coop.families.location.distances.tables import Distances
from coop.families.location.engines.maps.ground import Ground
from coop.families.location.engines.uncapacitated.presolve.instance import (
    lay_out,
    sites_per_open_site,
)
from coop.families.location.engines.uncapacitated.presolve.model import LocationModel
from coop.families.location.model.problem import FacilityLocation, table_of
from coop.protocol.data.arrays import Bools
from coop.protocol.deadline import finish

# With fewer pairs to list, or fewer customers to each open site, lists are faster than scans.
_MOST_LISTED = 1 << 20
_CUSTOMERS_PER_OPEN_SITE = 50


def is_large_map(problem: FacilityLocation) -> bool:
    distances, tariff = unpriced(table_of(problem))
    if not (isinstance(distances, Distances) and tariff.radius == math.inf and tariff.rate > 0):
        return False
    customers, sites = distances.shape
    if customers * sites <= _MOST_LISTED or problem.forced_closed[:sites].all():
        return False
    share = sites_per_open_site(problem)
    return share * customers > _MOST_LISTED and share * customers > _CUSTOMERS_PER_OPEN_SITE * sites


class MapModel(LocationModel):
    """Its instance lists only each customer's nearest site."""

    def __init__(self, problem: FacilityLocation) -> None:
        super().__init__(problem, finish(lay_out(problem, length=1)))
        self.ground = Ground(problem)

    def cost(self, is_open: Bools) -> float:
        return self.ground.cost(is_open)

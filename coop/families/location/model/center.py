"""p-center as agents get it."""

from collections.abc import Iterable

from coop.families.location.model.problem import FacilityLocation, Site, table_of
from coop.protocol.data.arrays import Bools

# What turns p-center at a trial radius into a covering: each site costs 1, and any number may open.
FEWEST_SITES = {"opening_costs": 1, "min_open": None, "max_open": None}


class CenterProblem(FacilityLocation):
    """The p-center problem: the solutions of p-median, judged by their longest distance."""

    def cost(self, open_sites: Iterable[Site]) -> float:
        mask = self._sites.mask("solution", open_sites)
        return float(self._least_costs(mask).max())


def longest_distance(problem: FacilityLocation, is_open: Bools) -> float:
    """The longest distance from a customer to its nearest open site, feasible or not."""
    return float(table_of(problem).nearest(is_open)[1].max())

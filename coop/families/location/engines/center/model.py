"""p-center as the coordinator sees it."""

import math

from coop.families.location.engines.uncapacitated.presolve.model import SiteModel
from coop.families.location.model.center import longest_distance
from coop.families.location.model.problem import FacilityLocation, forced_sites
from coop.protocol.data.checks import LARGEST
from coop.protocol.wire.messages import Subtree


class CenterModel(SiteModel):
    """The model whose objective is a radius. None is below `floor`, that with every site open."""

    def __init__(self, problem: FacilityLocation) -> None:
        self.problem = problem
        self.floor = longest_distance(problem, ~problem.forced_closed)

    def root(self) -> Subtree:
        return Subtree(self.floor, forced_sites(self.problem), deferred=True)

    def cutoff(self, objective: float | None) -> float:
        """The next radius down. Distances are compared, never summed, so it needs no tolerance."""
        return just_below(math.inf if objective is None else objective)

    def sharpen(self, bound: float) -> float:
        return bound


def just_below(radius: float) -> float:
    """The next float below a radius; below infinity, one that admits every allowed pair."""
    return min(math.nextafter(radius, -math.inf), 4 * LARGEST)

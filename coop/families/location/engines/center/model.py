"""p-center as the coordinator sees it."""

import math

from coop.families.location.engines.uncapacitated.presolve.model import SiteModel
from coop.families.location.model.center import longest_distance
from coop.families.location.model.problem import FacilityLocation, forced_sites
from coop.protocol.data.checks import LARGEST
from coop.protocol.wire.messages import Subtree


class CenterModel(SiteModel):
    def __init__(self, problem: FacilityLocation) -> None:
        self.problem = problem
        self._floor = longest_distance(problem, ~problem.forced_closed)

    def root(self) -> Subtree:
        return Subtree(self._floor, forced_sites(self.problem), deferred=True)

    def cutoff(self, objective: float | None) -> float:
        """Distances are compared, never summed, so no tolerance is needed."""
        return just_below(math.inf if objective is None else objective)

    def sharpen(self, bound: float) -> float:
        return bound


def just_below(radius: float) -> float:
    """Below infinity, a radius that admits every pair that is allowed."""
    return min(math.nextafter(radius, -math.inf), 4 * LARGEST)

"""The inbound flows of a plan that gives none: a location problem whose sites are the plants."""

import numpy as np

from coop.families.location.model.flows import Flows, Supply, flows_in, loads_of
from coop.families.location.model.plants import lane_costs, limits_of
from coop.families.location.model.problem import FacilityLocation, changed
from coop.families.location.model.question import Question, SolveAlone


def with_cheapest(problem: FacilityLocation, flows: Flows, solve: SolveAlone) -> Flows:
    """The flows with the cheapest supply for their loads; failing that, one past the capacities."""
    assert problem.plants
    plants, costs, loads = problem.plants, lane_costs(problem.plants), loads_of(problem, flows)
    if not (sites := np.flatnonzero(loads[: len(costs)])).size:
        return flows
    upstream = FacilityLocation(
        plants.opening_costs, costs[sites], weights=loads[sites], capacities=limits_of(plants)
    )
    for limited in (upstream, changed(upstream, capacities=np.inf)):
        if (solution := solve(Question(limited))) is not None:
            found = flows_in(upstream, solution)
            return flows._replace(supply=Supply(sites[found.customers], found.sites, found.shares))
    return flows

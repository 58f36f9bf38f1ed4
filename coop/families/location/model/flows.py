"""A solution: the open sites, and each share of a customer that one of them serves."""

import math
from typing import NamedTuple, Self

import numpy as np

from coop.families.location.model.center import CenterProblem
from coop.families.location.model.plants import Plants, lane_costs, limits_of, roster_of
from coop.families.location.model.problem import (
    FacilityLocation,
    check_limits,
    customers_of,
    rules_of,
    sites_of,
    table_of,
)
from coop.families.location.validation import most_demand, rounding_of_demand
from coop.families.service.units import TOLERANCE, are_whole, in_whole_units
from coop.protocol.data.arrays import Array, Bools, Floats, Ints, sums_by
from coop.protocol.errors import InputError

# An amount this near a whole number, relatively, is off only by the rounding of its share.
_SHARE_ROUNDING = 2.0**-51


class StrandedError(InputError):
    """A customer has no site that it may use and that is large enough."""


class Supply(NamedTuple):
    """Each share of a site's load that one plant ships."""

    sites: Ints = np.zeros(0, np.int64)
    plants: Ints = np.zeros(0, np.int64)
    shares: Floats = np.zeros(0)


class Flows(NamedTuple):
    is_open: Bools
    customers: Ints  # per share
    sites: Ints
    shares: Floats
    supply: Supply = Supply()

    @classmethod
    def whole(cls, is_open: Bools, serving: Array) -> Self:
        """The flows in which each customer has one site, given by `serving`."""
        return cls(
            is_open, np.arange(len(serving)), serving.astype(np.int64), np.ones(len(serving))
        )

    def taking(self, rows: Array) -> "Flows":
        kept = self.customers[rows], self.sites[rows], self.shares[rows]
        return Flows(self.is_open, *kept, self.supply)

    def in_order(self, real_sites: int) -> "Flows":
        """The flows sorted by customer, each with its largest share first and any unserved last."""
        return self.taking(
            np.lexsort((self.sites, -self.shares, self.sites >= real_sites, self.customers))
        )

    def as_solution(self) -> Floats:
        """The array for messages: a 0 or 1 per site, then (customer, site, share) for each flow.

        An inbound flow follows as (-1 - site, plant, share).
        """
        inbound = -1 - self.supply.sites, self.supply.plants, self.supply.shares
        rows = (np.column_stack(each).ravel() for each in (self[1:4], inbound))
        return np.concatenate([self.is_open, *rows])


def flows_in(problem: FacilityLocation, solution: Array) -> Flows:
    """The flows in a solution's array. Its form is checked, but they may be infeasible."""
    sites = problem.n_sites
    if solution.ndim != 1 or len(solution) < sites or (len(solution) - sites) % 3:
        raise InputError(
            f"a solution is a mask of {sites} sites and then (customer, site, share) for each "
            f"flow, not an array of shape {solution.shape}"
        )
    mask, rows = solution[:sites], solution[sites:].astype(np.float64).reshape(-1, 3)
    pairs, shares, inbound = rows[:, :2].copy(), rows[:, 2], rows[:, 0] < 0
    pairs[inbound, 0] = -1 - pairs[inbound, 0]
    lanes = problem.plants.inbound_costs.shape if problem.plants else (0, 0)
    counts = np.where(inbound[:, None], lanes, (problem.n_customers, sites))
    if not ((mask == 0) | (mask == 1)).all():
        raise InputError("a solution starts with a mask, but this one holds other values")
    if not (are_whole(pairs) and ((pairs >= 0) & (pairs < counts)).all()):
        raise InputError("a flow names a customer or a site that does not exist")
    if not ((shares > 0) & (shares <= 1)).all():
        raise InputError("a share must be above 0, and at most 1")
    columns: tuple[Array, ...] = *pairs.T.astype(np.int64), shares
    outward, inward = ([each[kept] for each in columns] for kept in (~inbound, inbound))
    return Flows(mask.astype(np.bool_), outward[0], outward[1], outward[2], Supply(*inward))


def has_ruled_flows(problem: FacilityLocation) -> bool:
    """Does more than the capacities decide the flows of a standard form?"""
    ruled = problem.capacities is not None and any(each.is_on_flows for each in rules_of(problem))
    return ruled or problem.min_loads is not None or problem.plants is not None


def capacities_of(problem: FacilityLocation) -> Floats:
    return np.full(problem.n_sites, np.inf) if problem.capacities is None else problem.capacities


def whole_amounts(problem: FacilityLocation) -> tuple[Ints, Ints]:
    """The demands and the capacities in whole units."""
    return in_whole_units(problem.demands, capacities_of(problem), most_demand(problem.n_sites))[:2]


def least_rooms(problem: FacilityLocation, demands: Ints) -> Ints:
    """For each customer, the capacity in whole units below which a site is of no use to it."""
    return np.maximum(demands * problem.single_source, problem.demands > 0)


def amounts_of(problem: FacilityLocation, flows: Flows) -> Floats:
    """The demand that each share carries. A third of 30 is 10, however the third was rounded."""
    amounts = problem.demands[flows.customers] * flows.shares
    whole = np.rint(amounts)
    return np.where(
        (flows.shares < 1) & (np.abs(amounts - whole) <= _SHARE_ROUNDING * whole), whole, amounts
    )


def loads_of(problem: FacilityLocation, flows: Flows) -> Floats:
    return sums_by(flows.sites, amounts_of(problem, flows), len(flows.is_open))


def shipped(problem: FacilityLocation, flows: Flows) -> Floats:
    """The demand that each inbound flow carries."""
    amounts = loads_of(problem, flows)[flows.supply.sites] * flows.supply.shares
    whole = np.rint(amounts)
    return np.where(np.abs(amounts - whole) <= _SHARE_ROUNDING * whole, whole, amounts)


def portions(problem: FacilityLocation, flows: Flows, wholes: Floats) -> Floats:
    """Each share's part of what its whole customer would come to, exact where it can be."""
    demands, parts = problem.demands[flows.customers], wholes * flows.shares
    by_amount = (flows.shares < 1) & (demands >= 1)
    rates, rests = np.divmod(wholes[by_amount], demands := demands[by_amount])
    amounts = amounts_of(problem, flows)[by_amount]
    parts[by_amount] = np.where(rests, wholes[by_amount] * amounts / demands, rates * amounts)
    return parts


def objective_of(problem: FacilityLocation, flows: Flows) -> float:
    """The objective of these flows. Raises InputError, with the reason, if they are infeasible."""
    check_limits(problem, flows.is_open)
    costs = table_of(problem).at(flows.customers, flows.sites)
    _check_service(problem, flows, costs)
    _check_loads(problem, flows)
    for violation in (each for rule in rules_of(problem) for each in rule.flow_violations(flows)):
        raise InputError(violation)
    inbound = _supply_costs(problem, problem.plants, flows) if problem.plants else []
    if isinstance(problem, CenterProblem):
        return float(costs.max())
    service = portions(problem, flows, problem.weights[flows.customers] * costs)
    return math.fsum([*problem.opening_costs[flows.is_open].tolist(), *service.tolist(), *inbound])


def _check_service(problem: FacilityLocation, flows: Flows, costs: Floats) -> None:
    customers, sites = customers_of(problem), sites_of(problem)
    for share in np.flatnonzero((costs == np.inf) | ~flows.is_open[flows.sites])[:1].tolist():
        who, where = int(flows.customers[share]), int(flows.sites[share])
        raise InputError(f"{customers.one(who)} may not use {sites.one(where)}, or it is closed")
    served = np.bincount(flows.customers, flows.shares, customers.count)
    if (short := np.flatnonzero(np.abs(served - 1) > TOLERANCE)).size:
        raise InputError(f"the shares of {customers.listing(short)} do not add up to 1")
    if problem.single_source and (split := flows.customers[flows.shares < 1]).size:
        raise InputError(f"{customers.one(int(split[0]))} must have a single site")


def _check_loads(problem: FacilityLocation, flows: Flows) -> None:
    capacities, loads = capacities_of(problem), loads_of(problem, flows)
    for site in np.flatnonzero(loads > capacities + leeways_of(problem, flows))[:1].tolist():
        raise InputError(
            f"{sites_of(problem).one(site)} has a load of {loads[site]:.13g}, "
            f"but a capacity of {capacities[site]:.13g}"
        )
    if (least := problem.min_loads) is not None:
        exact = problem.single_source and are_whole(problem.demands, least)
        short = flows.is_open & (loads < least * (1 - TOLERANCE * (not exact)))
        for site in np.flatnonzero(short)[:1].tolist():
            raise InputError(
                f"{sites_of(problem).one(site)} has a load of {loads[site]:.13g}, "
                f"but a minimum of {least[site]:.13g}"
            )


def _supply_costs(problem: FacilityLocation, plants: Plants, flows: Flows) -> list[float]:
    """The costs of the inbound flows and of their plants. InputError if they are infeasible."""
    supply, amounts, roster = flows.supply, shipped(problem, flows), roster_of(plants)
    rates, count = lane_costs(plants)[supply.sites, supply.plants], len(plants.inbound_costs)
    for lane in np.flatnonzero(rates == np.inf)[:1].tolist():
        site = sites_of(problem).one(int(supply.sites[lane]))
        raise InputError(f"no lane leads from {roster.one(int(supply.plants[lane]))} to {site}")
    missed = np.abs(sums_by(supply.sites, supply.shares, count) - 1) > TOLERANCE
    if (short := np.flatnonzero(missed & (loads_of(problem, flows)[:count] > 0))).size:
        raise InputError(f"the plants do not supply all of {sites_of(problem).listing(short)}")
    outputs = sums_by(supply.plants, amounts, roster.count)
    for plant in np.flatnonzero(outputs > limits_of(plants) * (1 + TOLERANCE))[:1].tolist():
        raise InputError(f"{roster.one(plant)} ships {outputs[plant]:.13g}, above its capacity")
    return [*(amounts * rates).tolist(), *plants.opening_costs[outputs > 0].tolist()]


def leeways_of(problem: FacilityLocation, flows: Flows) -> Floats:
    """By how much each load may pass its capacity.

    All sites share one grid, so a small one gets as much as one with a thousandth of the demand.
    """
    capacities, total = capacities_of(problem), float(problem.demands.sum())
    if are_whole(problem.demands, capacities):
        return np.zeros(len(capacities)) if problem.single_source else TOLERANCE * capacities
    shares = np.bincount(flows.sites, minlength=problem.n_sites)
    rounding = shares * total * rounding_of_demand(problem.n_sites)
    leeways = np.maximum(TOLERANCE * np.maximum(capacities, total / 1000), rounding)
    return np.where(capacities > 0, leeways, 0)

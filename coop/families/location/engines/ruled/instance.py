"""A question with rules as the kernels read it.

Sites and plants are both *facilities*, each with a list of pairs. A site's *clients* are customers.
A plant's are sites, each of which may want as much as it can deliver. Costs are excesses over each
customer's cheapest pair, which has its site's cheapest inbound cost in it.

With service levels, a pair's *tier* is the number of them that it is too long for, and a customer
is a different client in each tier.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from coop.families.location.distances.tables import blocks
from coop.families.location.engines.ruled.rows import Kept, SiteRows, limits_on
from coop.families.location.model import plants as supply
from coop.families.location.model.flows import capacities_of, whole_amounts
from coop.families.location.model.plants import lane_costs
from coop.families.location.model.problem import FacilityLocation, distances_of, rules_of, table_of
from coop.families.location.model.rule import Quota
from coop.families.service.units import TOLERANCE, are_whole
from coop.protocol.data.arrays import Array, Bools, Floats, Indices, Ints
from coop.protocol.deadline import Resumable
from coop.search.cutoff import Divisor
from coop.search.scale import scale_for

# Past this many pairs, each customer lists only its cheapest sites, but no fewer than so many.
_MOST_LISTED, _SHORTEST_LIST = 2_000_000, 30
_BLOCKS_PER_YIELD = 32
# Limits are eased by this share, so that decimals which fit exactly as written do as floats.
_EASING = 2.0**-44
_HEADROOM = 2.0**-20  # on the ceiling, which must outlast rounding even if all costs are 0


class Instance(NamedTuple):
    n_sites: int
    opening: Floats  # per facility
    is_whole: bool  # Has each customer one site? Demands and rooms are then whole numbers.
    rooms: Floats  # its capacity, or inf
    floors: Floats  # its minimum load
    starts: Ints  # of its pairs
    clients: Indices  # per pair: tier * customers + customer; after all tiers come the sites
    excess: Floats
    demands: Floats  # per client
    cheapest: Floats  # per customer, in the user's units
    horizon: Floats  # per customer: the excess of its cheapest pair that is not listed
    weights: Floats  # per customer, in the service levels
    allowances: Floats  # per service level, the longest last: the weight that may miss it
    intakes: (
        Floats  # per site, if there are plants: the most that it can deliver; 0 if it needs none
    )
    rows: SiteRows
    of_sites: Kept
    of_plants: Kept
    floor: float
    scale: float
    least: float  # No objective is below it.
    ceiling: float  # No excess is above it.
    granularity: float  # of the best objective for any choice of facilities; 0 if there is none
    unit: float  # of demand


class Pairs(NamedTuple):
    """Some pairs. Each is a customer's at a site, or else a site's at a plant."""

    facilities: Array
    clients: Array
    excess: Array

    @classmethod
    def joined(cls, parts: Iterable["Pairs"]) -> "Pairs":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def taking(self, kept: Bools) -> "Pairs":
        return Pairs(*(column[kept] for column in self))


def tabulate(
    problem: FacilityLocation,
    usable: Bools,
    whole: Instance | None = None,
    certifying: bool = False,
) -> Resumable[Instance]:
    """The instance of a standard form, with the pairs of the `usable` sites.

    If it is a part of a `whole`, it lists all those pairs, and its excesses are that one's.
    """
    quotas = sorted(filter(None, (each.quota for each in rules_of(problem))), key=_reach)
    customers, plants = problem.n_customers, problem.plants
    unit, total = scale_for(float(problem.demands.mean())), float(problem.demands.sum())
    lanes = np.zeros((problem.n_sites, 0))
    intakes, surcharges = np.zeros(0), np.zeros(problem.n_sites)
    if plants:
        lanes = np.where(supply.limits_of(plants) > 0, lane_costs(plants), np.inf)
        surcharges[: len(lanes)] = lanes.min(axis=1)
        intakes = np.minimum(capacities_of(problem), total) * (1 + _EASING)
        intakes[len(lanes) :] = 0
    divisor = Divisor()
    served, cheapest, horizon, dearest = yield from _served(
        problem, usable, surcharges, quotas, divisor, whole
    )
    sites, sources = np.nonzero(lanes < np.inf)
    rates, first_site = lanes[sites, sources] - surcharges[sites], customers * (len(quotas) + 1)
    ends = np.array([problem.n_sites + sources, first_site + sites], np.int32)
    shipped = Pairs(ends[0], ends[1], rates * intakes[sites])
    pairs = Pairs.joined([served, shipped])
    opening = np.append(problem.opening_costs, plants.opening_costs if plants else [])
    rooms = np.append(capacities_of(problem), supply.limits_of(plants) if plants else [])
    demands, rooms = (
        problem.demands / unit,
        np.where(rooms < total, rooms * (1 + _EASING) / unit, np.inf),
    )
    if is_whole := problem.single_source and problem.capacities is not None:
        sizes, limits_in_units = whole_amounts(problem)
        demands, rooms = sizes.astype(np.float64), np.where(rooms < np.inf, limits_in_units, np.inf)
    floors = np.zeros(len(opening))
    floors[: problem.n_sites] = 0 if problem.min_loads is None else problem.min_loads
    ceiling = float(dearest.sum() + np.abs(opening).sum() + rates.max(initial=0) * total)
    scale, floor = (
        whole.scale if whole else scale_for(ceiling / customers or 1),
        math.fsum(cheapest.tolist()),
    )
    order = np.argsort(pairs.facilities.astype(np.min_scalar_type(len(opening))), kind="stable")
    weights = quotas[0].places.weights if quotas else np.zeros(customers)
    weight_unit = scale_for(float(weights.mean()))
    least = [*cheapest.tolist(), *problem.opening_costs[problem.forced_open].tolist()]
    least += opening[: problem.n_sites][~problem.forced_open & usable].clip(max=0).tolist()
    limits = whole or limits_on(problem, knapsacks=not certifying)
    divisor.note(np.append(opening, lanes[lanes < np.inf]))
    is_split = problem.capacities is not None and not problem.single_source
    has_shared_costs = is_split and (dearest.any() or cheapest.any() or rates.any())
    is_stepped = divisor.exact and not (
        has_shared_costs and (certifying or not _has_whole_flows(problem))
    )
    return Instance(
        n_sites=problem.n_sites,
        opening=opening / scale,
        is_whole=is_whole,
        rooms=rooms,
        floors=floors * (1 - _EASING) / unit,
        starts=np.searchsorted(pairs.facilities[order], np.arange(len(opening) + 1)),
        clients=pairs.clients[order].astype(np.uint32),
        excess=pairs.excess[order] / scale,
        demands=np.append(np.tile(demands, len(quotas) + 1), intakes / unit),
        cheapest=cheapest,
        horizon=horizon / scale,
        weights=weights / weight_unit,
        allowances=np.array([_allowance(quota) / weight_unit for quota in quotas]),
        intakes=intakes / unit,
        rows=limits.rows,
        of_sites=limits.of_sites,
        of_plants=limits.of_plants,
        floor=floor,
        scale=scale,
        least=math.fsum(least),
        ceiling=ceiling / scale + _HEADROOM,
        granularity=divisor.granularity(ceiling) if is_stepped else 0.0,
        unit=unit,
    )


def _served(
    problem: FacilityLocation,
    usable: Bools,
    surcharges: Floats,
    quotas: list[Quota],
    divisor: Divisor,
    whole: Instance | None,
) -> Resumable[tuple[Pairs, Floats, Floats, Floats]]:
    """The sites' pairs; and each customer's least cost, its horizon and its greatest excess."""
    count, sites = problem.n_customers, np.flatnonzero(usable)
    length = len(sites) if whole else max(_MOST_LISTED // count, _SHORTEST_LIST)
    cheapest, horizon, dearest = np.zeros(count), np.full(count, np.inf), np.zeros(count)
    pieces = [Pairs(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))]
    for number, block in enumerate(
        blocks(np.arange(count), problem.n_sites) if sites.size else (), 1
    ):
        costs = _costs(problem, block, sites, surcharges[sites], divisor)
        cheapest[block] = (
            whole.cheapest[block] if whole else np.nan_to_num(costs.min(axis=1), posinf=0)
        )
        costs -= cheapest[block, None]
        dearest[block] = costs.max(axis=1, where=costs < np.inf, initial=0)
        if length < len(sites) and problem.min_loads is None:
            horizon[block] = np.partition(costs, length, axis=1)[:, length]
            horizon[block[horizon[block] == 0]] = np.inf  # Ties would leave it no pair.
        tiers, listed = (
            _tiers(quotas, block, problem.n_sites)[:, sites],
            costs < horizon[block, None],
        )
        if (
            problem.capacities is None and problem.forced_open[sites[-1]]
        ):  # such as that for the unserved
            listed[:, :-1] &= (costs < costs[:, -1:])[:, :-1] | (tiers < tiers[:, -1:])[:, :-1]
        rows, columns = np.nonzero(listed)
        clients = block[rows] + count * tiers[rows, columns]
        pieces.append(
            Pairs(sites[columns].astype(np.int32), clients.astype(np.int32), costs[rows, columns])
        )
        if number % _BLOCKS_PER_YIELD == 0:
            yield
    return Pairs.joined(pieces), cheapest, horizon, dearest


def _costs(
    problem: FacilityLocation, customers: Ints, sites: Ints, surcharges: Floats, divisor: Divisor
) -> Floats:
    """The cost of each whole customer at each site; inf where the site is of no use to it."""
    rates, demands = table_of(problem).rows(customers)[:, sites], problem.demands[customers, None]
    allowed = rates < np.inf
    costs = np.where(allowed, rates, 0) * problem.weights[customers, None]
    if divisor.exact:
        is_split = problem.capacities is not None and not problem.single_source
        divisor.note(costs / np.where(demands > 0, demands, 1) if is_split else costs)
    if problem.capacities is not None:
        rooms = np.where(surcharges < np.inf, problem.capacities[sites], 0)
        needed = demands * (1 - 2 * TOLERANCE) if problem.single_source else 0
        allowed &= (demands == 0) | ((rooms > 0) & (rooms >= needed))
        costs += demands * np.nan_to_num(surcharges, posinf=0)
    return np.where(allowed, costs, np.inf)


def _tiers(quotas: list[Quota], customers: Ints, sites: int) -> Array:
    tiers = np.full((len(customers), sites), len(quotas))
    if quotas:
        distances = distances_of(quotas[0].places).rows(customers)
        tiers[:, : distances.shape[1]] = sum(distances > quota.reach for quota in quotas)
    return tiers


def _reach(quota: Quota) -> float:
    return quota.reach


def _allowance(quota: Quota) -> float:
    return math.fsum(quota.places.weights.tolist()) * (1 - quota.share + _EASING)


def _has_whole_flows(problem: FacilityLocation) -> bool:
    """With whole amounts and no service level, the best flows are whole, as a network's are."""
    amounts = [problem.demands, problem.capacities, problem.min_loads]
    amounts += [problem.plants.capacities] if problem.plants else []
    is_network = not any(each.quota for each in rules_of(problem))
    return is_network and are_whole(*(each for each in amounts if each is not None))

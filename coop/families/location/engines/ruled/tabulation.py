"""Builds the instance of a question with rules."""

import math

import numpy as np

from coop.families.location.distances.tables import blocks
from coop.families.location.engines.ruled.instance import Instance, Pairs
from coop.families.location.engines.ruled.rows import limits_on
from coop.families.location.model.flows import capacities_of, whole_amounts
from coop.families.location.model.plants import lane_costs, limits_of
from coop.families.location.model.problem import FacilityLocation, distances_of, rules_of, table_of
from coop.families.service.units import TOLERANCE, are_whole
from coop.protocol.data.arrays import Array, Bools, Floats, Ints
from coop.protocol.deadline import Resumable
from coop.search.cutoff import Divisor
from coop.search.scale import scale_for

# Past this many pairs, each customer lists only its cheapest sites, but no fewer than so many.
_MOST_LISTED, _SHORTEST_LIST = 2_000_000, 30
_BLOCKS_PER_YIELD = 32
# Limits are eased by this share, so that decimals which fit exactly as written do as floats.
_EASING = 2.0**-44
_HEADROOM = 2.0**-20  # on the ceiling, which must outlast rounding even if all costs are 0


def tabulate(
    problem: FacilityLocation,
    usable: Bools,
    parent: Instance | None = None,
    certifying: bool = False,
) -> Resumable[Instance]:
    """The instance of a standard form, with the pairs of the `usable` sites.

    If it is part of a `parent`, it lists all those pairs, and its excesses are the parent's.
    """
    return _Tabulation(problem, usable, parent, certifying).instance()


class _Tabulation:
    def __init__(
        self, problem: FacilityLocation, usable: Bools, parent: Instance | None, certifying: bool
    ) -> None:
        self._problem, self._parent, self._certifying = problem, parent, certifying
        self._sites, self._divisor = np.flatnonzero(usable), Divisor()
        quotas = filter(None, (rule.quota for rule in rules_of(problem)))
        self._quotas = sorted(quotas, key=lambda quota: quota.reach)
        self._is_whole = problem.capacities is not None and problem.single_source
        self._is_split = problem.capacities is not None and not problem.single_source
        self._cheapest, self._dearest = np.zeros((2, problem.n_customers))
        self._horizon = np.full(problem.n_customers, np.inf)
        self._opening, self._rooms = problem.opening_costs, capacities_of(problem)
        self._demand = float(problem.demands.sum())
        self._lanes, self._intakes = np.zeros((problem.n_sites, 0)), np.zeros(0)
        self._least_inbound = np.zeros(problem.n_sites)
        if plants := problem.plants:
            self._lanes = np.where(limits_of(plants) > 0, lane_costs(plants), np.inf)
            self._least_inbound[: len(self._lanes)] = self._lanes.min(axis=1)
            self._intakes = np.minimum(self._rooms, self._demand) * (1 + _EASING)
            self._intakes[len(self._lanes) :] = 0
            self._opening = np.append(self._opening, plants.opening_costs)
            self._rooms = np.append(self._rooms, limits_of(plants))

    def instance(self) -> Resumable[Instance]:
        problem, parent, facilities = self._problem, self._parent, len(self._opening)
        pieces = [self._inbound_pairs()]
        everyone = blocks(np.arange(problem.n_customers), problem.n_sites)
        for number, block in enumerate(everyone if self._sites.size else (), 1):
            pieces.append(self._outbound_pairs(block))
            if number % _BLOCKS_PER_YIELD == 0:
                yield
        pairs, pieces = Pairs.joined(pieces), []
        order = np.argsort(pairs.facilities.astype(np.min_scalar_type(facilities)), kind="stable")
        dearest_supply = self._lanes.max(where=self._lanes < np.inf, initial=0) * self._demand
        ceiling = float(self._dearest.sum() + np.abs(self._opening).sum() + dearest_supply)
        scale = parent.scale if parent else scale_for(ceiling / problem.n_customers or 1)
        unit = scale_for(float(problem.demands.mean()))
        demands, rooms, floors = self._amounts(unit)
        weights = self._quotas[0].places.weights if self._quotas else np.zeros(problem.n_customers)
        weights = weights / scale_for(float(weights.mean()))
        misses = np.array([1 - quota.share + _EASING for quota in self._quotas])
        limits = parent or limits_on(problem, knapsacks=not self._certifying)
        return Instance(
            n_sites=problem.n_sites,
            opening=self._opening / scale,
            is_whole=self._is_whole,
            rooms=rooms,
            floors=floors,
            starts=np.searchsorted(pairs.facilities[order], np.arange(facilities + 1)),
            clients=pairs.clients[order].astype(np.uint32),
            excess=pairs.excess[order] / scale,
            demands=np.append(np.tile(demands, len(self._quotas) + 1), self._intakes / unit),
            cheapest=self._cheapest,
            horizon=self._horizon / scale,
            weights=weights,
            allowances=misses * math.fsum(weights.tolist()),
            intakes=self._intakes / unit,
            rows=limits.rows,
            of_sites=limits.of_sites,
            of_plants=limits.of_plants,
            floor=math.fsum(self._cheapest.tolist()),
            scale=scale,
            least=self._least(),
            ceiling=ceiling / scale + _HEADROOM,
            granularity=self._granularity(ceiling),
            unit=unit,
        )

    def _inbound_pairs(self) -> Pairs:
        sites, plants = np.nonzero(self._lanes < np.inf)
        first_client = self._problem.n_customers * (len(self._quotas) + 1)
        excess = (self._lanes[sites, plants] - self._least_inbound[sites]) * self._intakes[sites]
        return _pairs(self._problem.n_sites + plants, first_client + sites, excess)

    def _outbound_pairs(self, customers: Ints) -> Pairs:
        """These customers' pairs. It notes their least costs, horizons and greatest excesses."""
        problem = self._problem
        parent = self._parent
        sites = self._sites
        costs = self._costs(customers)
        least = parent.cheapest[customers] if parent else np.nan_to_num(costs.min(axis=1), posinf=0)
        costs -= least[:, None]
        self._cheapest[customers] = least
        self._dearest[customers] = costs.max(axis=1, where=costs < np.inf, initial=0)
        length = max(_MOST_LISTED // problem.n_customers, _SHORTEST_LIST)
        if length < len(sites) and not parent and problem.min_loads is None:
            horizon = np.partition(costs, length, axis=1)[:, length]
            self._horizon[customers] = np.where(horizon > 0, horizon, np.inf)  # or it has no pair
        tiers, listed = self._tiers(customers), costs < self._horizon[customers, None]
        # The last site may be that for the unserved, which makes most pairs of a covering useless.
        if problem.capacities is None and problem.forced_open[sites[-1]]:
            listed[:, :-1] &= ((costs < costs[:, -1:]) | (tiers < tiers[:, -1:]))[:, :-1]
        rows, columns = np.nonzero(listed)
        clients = customers[rows] + problem.n_customers * tiers[rows, columns]
        return _pairs(sites[columns], clients, costs[rows, columns])

    def _costs(self, customers: Ints) -> Floats:
        """The cost of each whole customer at each site; inf where the site is of no use to it."""
        problem, inbound = self._problem, self._least_inbound[self._sites]
        rates = table_of(problem).rows(customers)[:, self._sites]
        allowed, demands = rates < np.inf, problem.demands[customers, None]
        costs = np.where(allowed, rates, 0) * problem.weights[customers, None]
        if self._divisor.exact:
            self._divisor.note(costs / np.where(demands, demands, 1) if self._is_split else costs)
        if problem.capacities is not None:
            rooms = np.where(inbound < np.inf, problem.capacities[self._sites], 0)
            needed = demands * (1 - 2 * TOLERANCE) * self._is_whole
            allowed &= (demands == 0) | ((rooms > 0) & (rooms >= needed))
            costs += demands * np.nan_to_num(inbound, posinf=0)
        return np.where(allowed, costs, np.inf)

    def _tiers(self, customers: Ints) -> Array:
        tiers = np.full((len(customers), self._problem.n_sites), len(self._quotas))
        if self._quotas:
            distances = distances_of(self._quotas[0].places).rows(customers)
            tiers[:, : distances.shape[1]] = sum(distances > quota.reach for quota in self._quotas)
        return tiers[:, self._sites]

    def _amounts(self, unit: float) -> tuple[Floats, Floats, Floats]:
        """The demands, and the facilities' capacities and minimum loads."""
        problem = self._problem
        binds = self._rooms < self._demand
        floors = np.zeros(len(self._rooms))
        if self._is_whole:
            demands, rooms = whole_amounts(problem)
            return demands.astype(np.float64), np.where(binds, rooms, np.inf), floors
        if problem.min_loads is not None:
            floors[: problem.n_sites] = problem.min_loads * (1 - _EASING) / unit
        eased = np.where(binds, self._rooms, np.inf) * (1 + _EASING)
        return problem.demands / unit, eased / unit, floors

    def _least(self) -> float:
        opening, is_forced = self._opening[self._sites], self._problem.forced_open[self._sites]
        paid = np.where(is_forced, opening, opening.clip(max=0))
        return math.fsum([*self._cheapest.tolist(), *paid.tolist()])

    def _granularity(self, size: float) -> float:
        """With whole amounts and no service level, the best flows are whole, as a network's are."""
        problem, rates = self._problem, self._lanes[self._lanes < np.inf]
        self._divisor.note(np.append(self._opening, rates))
        if self._is_split and (self._dearest.any() or self._cheapest.any() or rates.any()):
            floors = np.zeros(0) if problem.min_loads is None else problem.min_loads
            if (
                self._certifying
                or self._quotas
                or not are_whole(problem.demands, self._rooms, floors)
            ):
                return 0.0
        return self._divisor.granularity(size) if self._divisor.exact else 0.0


def _pairs(facilities: Ints, clients: Ints, excess: Floats) -> Pairs:
    return Pairs(facilities.astype(np.int32), clients.astype(np.int32), excess)

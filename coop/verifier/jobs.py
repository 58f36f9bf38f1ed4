"""The proof system of generalized assignment. A region is the places of the pairs still allowed."""

import numpy as np

from coop.protocol.data.arrays import Indices, Ints
from coop.verifier.exact import NO_PLAN, compiled, require, total
from coop.verifier.instance import Instance
from coop.verifier.multipliers import Multipliers
from coop.verifier.tree import ProofSystem

_MOST_CELLS = 1 << 26  # of a knapsack's table, which limits the memory that a file can ask for


class Jobs(ProofSystem[Indices]):
    def __init__(self, instance: Instance, usage: Ints, capacities: Ints, units: Ints) -> None:
        """Knapsacks count in a resource's `units`, rounding down, which only lets more fit."""
        require(len(units) == len(capacities) and (units > 0).all(), "the units are missing")
        cells = (int((capacities // units).max()) + 1) * (instance.n_customers + 1)
        require(cells <= _MOST_CELLS, "the units are too fine")
        self.root = np.arange(len(instance.costs), dtype=np.uint32)
        self._instance, self._multipliers = instance, Multipliers(instance)
        self._codes = instance.sites * instance.n_customers + instance.customers
        self._pairs = instance.customers, instance.sites, usage[instance.sites, instance.customers]
        self._capacities, self._units = capacities, units.copy()

    def size(self, region: Indices) -> int:
        return region.nbytes

    def plain(self, region: Indices) -> int:
        region, options, rooms = self._propagated(region)
        if options.min() == 0 or rooms.min() < 0:
            return NO_PLAN
        cheapest = np.full(len(options), np.inf)
        np.minimum.at(cheapest, self._instance.customers[region], self._instance.costs[region])
        return total(cheapest)

    def bound(self, region: Indices, numbers: Ints) -> tuple[int, Indices, int]:
        multipliers = self._multipliers
        dropped = multipliers.read(numbers).cumsum()
        region, options, rooms = self._propagated(region)
        if options.min() == 0 or rooms.min() < 0:
            return NO_PLAN, region, NO_PLAN
        prices = multipliers.costs()[0], multipliers.values
        bound, rises = _relax(
            *self._pairs, *prices, region, options, rooms, self._units, len(dropped)
        )
        if not len(dropped):
            return multipliers.amount(bound), region, NO_PLAN
        places, kept = self._places(region, dropped), np.ones(len(region), np.bool_)
        kept[places], excluded = False, bound + int(rises[places].min())
        return multipliers.amount(bound), region[kept], multipliers.amount(excluded)

    def split(self, region: Indices, numbers: Ints) -> tuple[Indices, Indices]:
        """Split on a pair: the job does not go to the resource, or it does."""
        require(len(numbers) == 1, "a split is not on one pair")
        [pair], jobs = region[self._places(region, numbers)], self._instance.customers
        return region[region != pair], region[(jobs[region] != jobs[pair]) | (region == pair)]

    def conclude(self, bound: int) -> int:
        return self._instance.sharpened(bound)

    def _places(self, region: Indices, codes: Ints) -> Ints:
        allowed = np.append(self._codes[region], -1)
        places = np.searchsorted(allowed[:-1], codes)
        require((allowed[places] == codes).all() and codes.min() >= 0, "a pair is not allowed here")
        return places

    def _propagated(self, region: Indices) -> tuple[Indices, Ints, Ints]:
        return _propagated(*self._pairs, self._capacities, self._instance.n_customers, region)


@compiled
def _propagated(
    jobs: Ints, resources: Ints, usage: Ints, capacities: Ints, n_jobs: int, region: Indices
) -> tuple[Indices, Ints, Ints]:
    """Assign each job that has one pair left, and drop the pairs that do not fit beside those.

    Also gives how many pairs each job has left, and the room that each resource has.
    """
    region = region.copy()
    while True:
        options, rooms, kept = np.zeros(n_jobs, np.int64), capacities.copy(), 0
        for pair in region:
            options[jobs[pair]] += 1
        for pair in region:
            rooms[resources[pair]] -= usage[pair] * (options[jobs[pair]] == 1)
        for pair in region:
            region[kept] = pair
            kept += options[jobs[pair]] == 1 or usage[pair] <= rooms[resources[pair]]
        if kept == len(region):
            return region, options, rooms
        region = region[:kept].copy()


@compiled
def _relax(
    jobs: Ints,
    resources: Ints,
    usage: Ints,
    costs: Ints,
    prices: Ints,
    region: Indices,
    options: Ints,
    rooms: Ints,
    units: Ints,
    with_rises: int,
) -> tuple[int, Ints]:
    """The Lagrangian bound, and for each pair by how much it rises if the job goes there."""
    bound = spent = start = 0
    for job in range(len(options)):
        bound += prices[job] * (options[job] > 1)
    rises, if_all_left = np.zeros(len(region), np.int64), np.zeros(len(options), np.int64)
    profits, sizes, places = np.empty((3, len(region)), np.int64)
    for resource in range(len(rooms)):
        count = 0
        while start < len(region) and resources[region[start]] == resource:
            pair = region[start]
            if options[jobs[pair]] == 1:
                spent = min(spent + costs[pair], 2**61)
            else:
                profits[count], places[count] = prices[jobs[pair]] - costs[pair], start
                sizes[count], count = usage[pair] // units[resource], count + 1
            start += 1
        room = rooms[resource] // units[resource]
        best, if_taken, if_left = _pack(profits[:count], sizes[:count], room, with_rises)
        bound -= best
        for item in range(count if with_rises else 0):  # The job leaves all other knapsacks.
            rises[places[item]] = if_left[item] - if_taken[item]
            if_all_left[jobs[region[places[item]]]] += best - if_left[item]
    for place in range(len(region)):
        rises[place] += if_all_left[jobs[region[place]]]
    return bound + spent, rises


@compiled
def _pack(profits: Ints, sizes: Ints, room: int, with_rises: int) -> tuple[int, Ints, Ints]:
    """A knapsack's greatest profit, and the same with each item taken, and with each left."""
    useful = np.flatnonzero(profits > 0)
    before = np.empty((len(useful) + 1, room + 1), np.int64)  # by items so far, and by room
    before[0] = 0
    for row in range(len(useful)):
        item = int(useful[row])
        _add_item(before[row], profits[item], sizes[item], before[row + 1])
    best = before[-1, room]
    if_taken, if_left = np.empty(len(profits), np.int64), np.full(len(profits), best)
    for item in range(len(profits)):
        if_taken[item] = profits[item] + before[-1, room - sizes[item]]
    after, spare = np.zeros(room + 1, np.int64), np.empty(room + 1, np.int64)
    for row in range(len(useful) - 1 if with_rises else -1, -1, -1):
        item = int(useful[row])
        if_left[item] = _best_division(before[row], after, room)
        if_taken[item] = profits[item] + _best_division(before[row], after, room - sizes[item])
        _add_item(after, profits[item], sizes[item], spare)
        after, spare = spare, after
    return best, if_taken, if_left


@compiled
def _add_item(without: Ints, profit: int, size: int, result: Ints) -> None:
    for room in range(size):
        result[room] = without[room]
    shifted, rest = without[size:], result[size:]
    for room in range(len(rest)):
        rest[room] = max(shifted[room], without[room] + profit)


@compiled
def _best_division(first: Ints, second: Ints, room: int) -> int:
    best = 0
    for share in range(room + 1):
        best = max(best, first[share] + second[np.uint64(room - share)])
    return best

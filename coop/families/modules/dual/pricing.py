"""Finds a processor's subsets of least reduced cost, by its quadratic knapsack problem."""

import numpy as np

from coop.families.modules.dual.knapsack import Knapsack, list_subsets, new_knapsack
from coop.families.modules.dual.nodes import Node
from coop.families.modules.dual.subsets import as_bits, reduce_costs
from coop.families.modules.model import Instance, weight_table
from coop.protocol.data.arrays import Array, Bools, Floats
from coop.protocol.deadline import Resumable
from coop.search.incumbent import Meter

_SLICE = 10_000_000  # operations between two pauses
_CALL = 100_000  # operations that the Python around a call is charged
_ROUNDOFF = 2.0**-52

Listed = tuple[Array, Floats]  # the members and the costs of some subsets


class TooDearError(Exception):
    """One knapsack has taken more work than it may."""


class Pricer:
    """Solves the pricing problems of one node, while its modules' options stay as they are."""

    def __init__(self, instance: Instance, node: Node, meter: Meter, most_work: int) -> None:
        self._instance, self._meter, self._most_work = instance, meter, most_work
        self._allowed, self._places = node.allowed, node.places
        self._weights = weight_table(instance)
        self._alone = instance.costs + self._weights.sum(axis=1)[:, None] / 2
        self._order = np.lexsort((-self._weights.sum(axis=1), instance.sizes))

    def rounding_error(self, prices: Floats) -> float:
        """The most that rounding can add to a bound, or to any sum that a knapsack compares."""
        size = self._alone.max(axis=1, where=self._allowed, initial=0).sum() + np.abs(prices).sum()
        return error_of_sums(self._allowed, size)

    def least(self, processor: int) -> Listed:
        """The subset of the modules that must be there."""
        there = self._places == processor
        cost = self._alone[there, processor].sum() - there @ self._weights @ there / 2
        return as_bits(there)[None], np.array([cost])

    def best(self, processor: int, prices: Floats, below: float, count: int) -> Resumable[Listed]:
        """Lists at least the `count` best of the subsets whose reduced cost is below a limit."""
        sack, members, totals = self._begin(processor, prices, below, 2 * count)
        while not (yield from self._fill(sack, members, totals)):
            kept = np.argpartition(-totals, count - 1)[:count]
            members[:count], totals[:count] = members[kept], totals[kept]
            sack.state.found, sack.state.threshold = count, totals[:count].min()
        return _with_costs(members[: sack.state.found], totals[: sack.state.found], prices)

    def every(
        self, processor: int, prices: Floats, below: float, most: int
    ) -> Resumable[Listed | None]:
        """Lists all subsets whose reduced cost is below a limit.

        None if they are more than `most`.
        """
        sack, members, totals = self._begin(processor, prices, below, most + 1)
        if not (yield from self._fill(sack, members, totals)) or sack.state.found > most:
            return None
        return _with_costs(members[: sack.state.found], totals[: sack.state.found], prices)

    def _begin(
        self, processor: int, prices: Floats, below: float, length: int
    ) -> tuple[Knapsack, Array, Floats]:
        there, sizes = self._places == processor, self._instance.sizes
        items = self._order[(self._allowed[:, processor] & ~there)[self._order]]
        gains = prices - self._alone[:, processor] + self._weights @ there
        room = int(self._instance.rooms[processor] - sizes @ there)
        [members], [cost] = self.least(processor)
        weights = self._weights[items[:, None], items]
        sack = new_knapsack(items, sizes[items], weights, gains[items], room, members)
        sack.totals[0], sack.state.threshold = prices @ there - cost, -below
        return sack, np.empty((length, len(members)), np.uint8), np.empty(length)

    def _fill(self, sack: Knapsack, members: Array, totals: Floats) -> Resumable[bool]:
        """Runs the search until it ends or the arrays are full. Has it ended?"""
        state = sack.state
        while state.depth >= 0 and state.found < len(totals):
            if (before := int(state.work)) > self._most_work:
                raise TooDearError
            list_subsets(sack, members, totals, _SLICE)
            yield from self._meter.spend(state.work - before + _CALL)
        return bool(state.depth < 0)


def error_of_sums(allowed: Bools, size: float) -> float:
    """The most that rounding can add to a bound whose costs and prices add up to this size."""
    modules, processors = allowed.shape
    return float(16 * (modules + 8) * (processors + 1) * _ROUNDOFF * size) + 1e-300


def reduced_costs(members: Array, costs: Floats, prices: Floats) -> Floats:
    reduced = np.empty(len(costs))
    reduce_costs(members, costs, prices, np.zeros((members.shape[1], 256)), reduced)
    return reduced


def _with_costs(members: Array, gains: Floats, prices: Floats) -> Listed:
    return members, -reduced_costs(members, gains, prices)

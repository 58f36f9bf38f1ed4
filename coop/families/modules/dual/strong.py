"""A node's bound from the processors' knapsacks, by column generation.

The bundle method only ever sees lists of subsets. At first the knapsacks add to the lists, round
by round. Then they list every subset that a better solution could hold, if those are few enough.
From there on the node and its parts need no knapsack.
"""

import numpy as np

from coop.families.modules.dual.ascent import begin, target_above
from coop.families.modules.dual.nodes import Lists, Node, kinds_of, leaders_of
from coop.families.modules.dual.pricing import Listed, Pricer, error_of_sums, reduced_costs
from coop.families.modules.dual.subsets import (
    Scratch,
    Subsets,
    as_bits,
    as_mask,
    ascend_subsets,
    joined,
)
from coop.families.modules.model import ModulesStore
from coop.families.modules.settings import KnapsackSettings
from coop.protocol.data.arrays import Bools, Floats, Ints
from coop.protocol.deadline import Resumable
from coop.search.incumbent import Meter
from coop.search.jit.vectors import aligned, aligned_singles, padded
from coop.search.lagrangian.bundle import new_bundle

MOST_MODULES = 128  # Larger problems make do with the cheap bound.
_CUTS = 30  # in the bundle
_ADDED = 100  # subsets, by one knapsack in one round
_MOST_ROUNDS = 200  # a guard: `_CLOSE_ENOUGH` is what should end them
_CLOSE_ENOUGH = 0.1  # of the gap, that further rounds could close
_PRECISION = 0.01  # of the gap: an ascent that promises less ends
# The evaluations in one ascent: between two pricings, and over complete lists.
_ROUND_EVALUATIONS, _NODE_EVALUATIONS = 200, 60
_SLICE = 20_000_000  # operations between two pauses
_SHRINKAGE = 0.6  # of the lists, that is worth another ascent


class StrongBound:
    """Bounds a node, and bars its placements, by the subsets that each processor may hold."""

    def __init__(self, best: ModulesStore, meter: Meter, settings: KnapsackSettings) -> None:
        self._best, self._meter, self._settings = best, meter, settings
        self._kinds, (modules, processors) = kinds_of(best), best.instance.costs.shape
        self._bundle = new_bundle(_CUTS, modules, modules * processors)
        self._bundle.metric[:] = 1
        slope, choices = aligned_singles(padded(modules)), aligned_singles(modules * processors)
        self._scratch = Scratch(aligned(-(-modules // 8), 256), slope, choices)
        self.shares = np.zeros((modules, processors))  # in the last relaxed solution

    def tighten(self, node: Node, lists: Lists) -> Resumable[Lists | None]:
        """Raises a node's bound and bars placements. None if no better solution is left in it."""
        if not lists.complete:
            pricer = self.pricer(node)
            prices, subsets, value = yield from self.generate(node, lists, pricer, _CLOSE_ENOUGH)
            if value > self._best.most:
                return None
            lists = yield from self._completed(pricer, prices, subsets)
        if not lists.complete or lists.subsets is None:
            return lists
        prices, before = lists.prices, np.inf
        left = self._narrowed(node, lists.subsets)
        while left is not None and len(left.costs) < _SHRINKAGE * before:
            before = len(left.costs)
            prices = yield from self._ascend(left, prices, _NODE_EVALUATIONS)
            floors, reduced = _floors(left, prices)
            error = lists.error + error_of_sums(node.allowed, np.abs(prices).sum())
            value = prices.sum() + floors @ left.counts - error
            node.bound = max(node.bound, self._best.as_cost(value))
            if value > self._best.most:
                return None
            too_dear = reduced - floors[left.owners] > self._best.most - value
            left = self._narrowed(node, left.kept(~too_dear))
        return None if left is None else lists._replace(prices=prices, subsets=left)

    def pricer(self, node: Node) -> Pricer:
        return Pricer(self._best.instance, node, self._meter, self._settings.knapsack_operations)

    def generate(
        self, node: Node, start: Lists, pricer: Pricer, enough: float
    ) -> Resumable[tuple[Floats, Subsets, float]]:
        """Generates columns until further rounds could close less than `enough` of the gap.

        Returns the best prices, lists with the subsets that are best at those, and their bound.
        """
        best, groups = self._best, node.groups(self._kinds)
        leaders = leaders_of(groups)
        found = [pricer.least(leader) for leader in leaders]
        if start.subsets is not None:
            found = _extended(_restricted(start.subsets, node.allowed, groups), found)
        subsets, prices, trial, value = joined(found, groups), start.prices, start.prices, -np.inf
        for _ in range(_MOST_ROUNDS):
            found = []
            for leader, least in zip(leaders, _floors(subsets, trial)[0], strict=True):
                found.append((yield from pricer.best(leader, trial, least, _ADDED)))
            subsets = joined(_extended(subsets, found), groups)
            bound = trial.sum() + _floors(subsets, trial)[0] @ subsets.counts
            if (bound := bound - pricer.rounding_error(trial)) > value:
                prices, value = trial, bound
                node.bound = max(node.bound, best.as_cost(value))
            if value > best.most:
                break
            trial = yield from self._ascend(subsets, prices, _ROUND_EVALUATIONS)
            if self._bundle.state.value - value < enough * (target_above(best.most) - value):
                break
        return prices, subsets, value

    def _completed(self, pricer: Pricer, prices: Floats, some: Subsets) -> Resumable[Lists]:
        """Lists every subset whose reduced cost is within the gap, unless those are too many."""
        left, lists, floors = self._settings.subsets, [], _floors(some, prices)[0]
        # A listed cost keeps the noise of the prices that found it, which may dwarf today's.
        error = pricer.rounding_error(np.concatenate([prices, floors]))
        gap = self._best.most - (prices.sum() + floors @ some.counts) + 2 * error
        for leader, below in zip(leaders_of(some.groups), floors + gap, strict=True):
            if (listed := (yield from pricer.every(leader, prices, below, left))) is None:
                return Lists(prices, some)
            lists.append(listed)
            left -= len(listed[1])
        return Lists(prices, joined(lists, some.groups), True, error)

    def _narrowed(self, node: Node, subsets: Subsets) -> Subsets | None:
        """Makes complete lists and the node's options agree. None if nothing is left."""
        allowed = node.allowed
        while node.propagate(self._best):
            subsets = _restricted(subsets, allowed, node.groups(self._kinds))
            if not np.diff(subsets.starts).all():
                break
            in_some, in_all = (
                as_mask(fold.reduceat(subsets.members, subsets.starts[:-1]), len(allowed)).T
                for fold in (np.bitwise_or, np.bitwise_and)
            )
            bound_elsewhere = (in_all @ subsets.counts)[:, None] > in_all
            if not (barred := allowed & (bound_elsewhere | ~in_some)[:, subsets.groups]).any():
                return subsets
            allowed &= ~barred
        return None

    def _ascend(self, subsets: Subsets, prices: Floats, evaluations: int) -> Resumable[Floats]:
        bundle, work = self._bundle, 2 * subsets.members.size + 5000
        bundle.centre[:], promising = prices, True
        begin(bundle)
        while promising and evaluations > 0:
            chunk, target = min(_SLICE // work + 1, evaluations), target_above(self._best.most)
            made, promising = ascend_subsets(
                subsets, self._scratch, bundle, target, _PRECISION, chunk
            )
            evaluations -= made
            self._best.counts["evaluations"] += made
            yield from self._meter.spend(made * work + 200_000)
        shares = self._scratch.choices.reshape(len(prices), -1)[:, subsets.groups]
        self.shares = shares / subsets.counts[subsets.groups]
        return bundle.centre.copy()


def _floors(subsets: Subsets, prices: Floats) -> tuple[Floats, Floats]:
    """Each group's least reduced cost, and those of all the subsets."""
    reduced = reduced_costs(subsets.members, subsets.costs, prices)
    return np.minimum.reduceat(reduced, subsets.starts[:-1]), reduced


def _extended(subsets: Subsets, more: list[Listed]) -> list[Listed]:
    pairs = ((subsets.of(group), listed) for group, listed in enumerate(more))
    return [(np.concatenate([a[0], b[0]]), np.concatenate([a[1], b[1]])) for a, b in pairs]


def _restricted(subsets: Subsets, allowed: Bools, groups: Ints) -> Subsets:
    """The subsets that the options leave, for groups that may have split or merged."""
    may, must = as_bits(allowed.T), as_bits((allowed & (allowed.sum(axis=1) == 1)[:, None]).T)
    lists = []
    for leader in leaders_of(groups):
        members, costs = subsets.of(subsets.groups[leader])
        kept = ~((members & ~may[leader]) | (must[leader] & ~members)).any(axis=1)
        lists.append((members[kept], costs[kept]))
    return joined(lists, groups)

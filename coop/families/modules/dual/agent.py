"""The dual agent: bounds a node as strongly as it can afford, and branches on a placement."""

from typing import Any

import numpy as np

from coop.families.modules.dual import strong
from coop.families.modules.dual.cheap import CheapBound
from coop.families.modules.dual.nodes import Lists, Node, as_node, as_subtree, kinds_of
from coop.families.modules.dual.pricing import TooDearError
from coop.families.modules.model import ModulesModel, ModulesStore, degrees_of
from coop.families.modules.primal.tabu import Searcher
from coop.families.modules.settings import KnapsackSettings, ShiftSettings
from coop.protocol.data.arrays import FREE, Floats
from coop.protocol.deadline import Resumable
from coop.protocol.wire.messages import Subtree
from coop.search.incumbent import Meter
from coop.search.tree.listed import ListAgent

_POLISH = 0.1  # of all the work, for tabu search from relaxed solutions
_SHORTEST_POLISH, _LONGEST_POLISH = 1_000_000, 10_000_000  # operations in one such search
_MOST_POLISHED = 100_000  # placements. With more, a start alone takes too long.
_RETREAT = 0.7  # of the free modules, before a knapsack that was too dear is tried again
_FIRST_POLISH = 100  # operations for each module cubed, so that the root has an incumbent
_LEAST_IMPORTANCE, _LEAST_DOUBT = 1e-3, 1e-6  # so that there is always a free module to branch on


class ModulesDual(ListAgent[Node]):
    """Branch-and-bound by the stars' bound and, where it is affordable, the knapsacks'."""

    def __init__(self, model: ModulesModel, rng: np.random.Generator, **options: Any) -> None:
        super().__init__(best := ModulesStore(model))
        settings, problem, instance = KnapsackSettings(**options), model.problem, model.instance
        self._best, self._meter = best, Meter(best.counts)
        self._kinds, self._cheap = kinds_of(best), CheapBound(best, self._meter)
        small = problem.n_modules <= strong.MOST_MODULES and settings.knapsack_operations
        self._strong = strong.StrongBound(best, self._meter, settings) if small else None
        self._affordable = problem.n_modules  # free ones
        polish = settings.polish and instance.costs.size <= _MOST_POLISHED
        self._searcher = Searcher(best, rng, ShiftSettings().tenure) if polish else None
        self._polished = -min(_FIRST_POLISH * problem.n_modules**3, _LONGEST_POLISH)  # operations
        spreads = instance.costs.max(axis=1, where=instance.costs < np.inf, initial=0)
        self._importance = degrees_of(instance) + spreads + _LEAST_IMPORTANCE

    @property
    def cutoff(self) -> float:
        return self._best.cutoff

    def as_node(self, subtree: Subtree) -> Node:
        return as_node(subtree, len(self._kinds))

    def as_subtree(self, node: Node) -> Subtree:
        return as_subtree(node)

    def expand(self, node: Node) -> Resumable[list[Node]]:
        yield from self._polish()
        yield from self._meter.spend(50 * node.allowed.size)
        shares = yield from self._bound(node)
        self._best.counts["nodes"] += 1
        if shares is None or node.bound > self.cutoff:
            return []
        if FREE not in (places := node.places):
            self._best.offer(places)
            return []
        self._best.guide = np.where(node.allowed, shares, -1).argmax(axis=1)
        return self._split(node, shares)

    def _bound(self, node: Node) -> Resumable[Floats | None]:
        """Bounds a node.

        Returns the relaxed solution, or None if no better solution is left in it.
        """
        if not node.propagate(self._best):
            return None
        if not (free := np.count_nonzero(node.places == FREE)):
            return node.allowed.astype(np.float64)
        complete = node.lists is not None and node.lists.complete
        knapsacks = self._strong if complete or free <= self._affordable else None
        if node.lists is None or not knapsacks:
            is_root = not self._best.counts["nodes"]
            prices, bounds = yield from self._cheap.ascend(node, is_root)
            node.allowed &= ~(bounds > self._best.most)
            if not node.propagate(self._best):
                return None
            if not knapsacks:
                return self._cheap.shares
            node.lists = Lists(prices)
        try:
            node.lists = yield from knapsacks.tighten(node, node.lists)
        except TooDearError:
            self._affordable, node.lists = int(_RETREAT * free), None
            return (yield from self._bound(node))
        return None if node.lists is None else knapsacks.shares

    def _split(self, node: Node, shares: Floats) -> list[Node]:
        """Branches: a module goes to a processor, or else to none that is like it."""
        shares = np.nan_to_num(shares).clip(0, 1)
        doubts = shares * (1 - shares) + _LEAST_DOUBT * (1 + shares)
        free = node.allowed & (node.places == FREE)[:, None]
        module = int((self._importance * (doubts * free).sum(axis=1)).argmax())
        processor = int(np.where(free[module], shares[module], -1).argmax())
        groups = node.groups(self._kinds)
        away, there = node, Node(node.bound, node.allowed.copy(), node.lists)
        away.allowed[module, groups == groups[processor]] = False
        there.allowed[module] = np.arange(len(groups)) == processor
        return [away, there] if away.allowed[module].any() else [there]

    def _polish(self) -> Resumable[None]:
        """Tabu search from the last relaxed solution, whenever it is owed enough work."""
        owed = int(_POLISH * self._meter.operations) - self._polished
        if self._searcher and owed > _SHORTEST_POLISH * bool(self._best.counts["nodes"]):
            if self._best.guide is not None:
                self._searcher.start_from(self._best.guide)
            self._polished += owed
            yield from self._meter.spend(self._searcher.run(min(owed, _LONGEST_POLISH)))

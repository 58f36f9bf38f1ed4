"""Branch-and-bound on the facilities. Its dives are also how plans are found."""

from dataclasses import replace

import numpy as np

from coop.families.location.engines.ruled.model import RuledModel
from coop.families.location.engines.ruled.nodes import Branching, Node
from coop.families.location.engines.ruled.plans import Planner
from coop.families.location.engines.ruled.recording import Recording
from coop.families.location.settings import RuledSettings
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Array, Bools
from coop.protocol.deadline import Resumable
from coop.search.incumbent import IncumbentStore

_ROOT_ROUNDS, _WORTH_A_ROUND = 6, 1e-3  # at most, and the share by which the last raised the bound
# A cramped node that has closed this share of the gap that is left gets more room.
_WORTH_MORE_ROOM = 0.3
# An averaged solution this near to whole is worth trying, and this near it leaves no doubt.
_NEARLY_WHOLE, _DECIDED = 0.02, 0.002
_TIE = 1e-4  # A gap of this share is left to the simplex method, if nothing is in doubt.
_DIVE_ITERATIONS, _DIVE_EFFORT = 25, 2  # at each node; and for the first plan, in roots
_LEANING_OPEN = 0.3  # A facility whose average is above this is tried open first.
_PLANT_PRIORITY = 30  # Until the plants are chosen, the sites' bounds say little.


class Tree(Planner):
    def __init__(
        self,
        model: RuledModel,
        settings: RuledSettings,
        store: IncumbentStore,
        journal: Recording | None = None,
    ) -> None:
        super().__init__(model, settings, store, journal)
        # Pseudocosts [state, facility]: the bound's rises for a whole change, and their number.
        self._rises, self._counts = np.zeros((2, 2, len(model.instance.opening)))

    def begin(self, root: Node) -> Resumable[None]:
        """Bound the root closely, in rounds with longer lists, and dive from it for a plan."""
        began = self.meter.operations
        for _ in range(_ROOT_ROUNDS):
            before = root.bound
            yield from self.bounder.bound(root, self.cutoff, closely=True)
            if root.bound > self.cutoff:
                return
            self.bounder.tune(root.average)
            yield from self.try_choice(_rounded(root), root)
            if root.bound - before <= _WORTH_A_ROUND * abs(root.bound):
                break
        effort = _DIVE_EFFORT * (self.meter.operations - began)
        yield from self.explore(root, effort, diving=True, until_better=True)

    def explore(
        self, node: Node, operations: float, diving: bool = False, until_better: bool = False
    ) -> Resumable[bool]:
        """Search depth first from a copy of a node, for so much work. Was that all of it?"""
        nodes = [replace(node, slot=None)]
        until = self.meter.operations + operations
        objective = self.store.objective
        while nodes and self.meter.operations < until:
            if until_better and self.store.objective < objective:
                break
            if (node := nodes.pop()).bound <= self.cutoff:
                nodes += yield from self.expand(node, diving)
        return not nodes

    def expand(self, node: Node, diving: bool = False) -> Resumable[list[Node]]:
        """Bound a node and split it, with the more promising part last."""
        self.store.counts["nodes"] += 1
        if FREE in node.fixed:
            yield from self._bound(node, _DIVE_ITERATIONS * diving)
        if self._is_open(node):
            doubt = _doubts(node).max()
            if doubt < _NEARLY_WHOLE or self.model.problem.capacities is None:
                yield from self.try_choice(_rounded(node), node)
            if doubt < _DECIDED and not diving:
                yield from self._look_closer(node)
        if self._is_open(node):
            return _dive(node) if diving else self._branch(node)
        if node.bound <= self.cutoff:
            yield from self.settle(node)
        return []

    def _is_open(self, node: Node) -> bool:
        return node.bound <= self.cutoff and FREE in node.fixed

    def _bound(self, node: Node, iterations: int) -> Resumable[None]:
        is_worth_more = True
        while is_worth_more:
            before = node.bound
            yield from self.bounder.bound(node, self.cutoff, iterations=iterations)
            paid = node.bound - before > _WORTH_MORE_ROOM * (self.cutoff - node.bound)
            is_worth_more = paid and self._is_open(node) and self.bounder.space.tally.cramped
        if origin := node.origin:
            rise = min(node.bound, self.cutoff) - origin.bound
            self._rises[origin.state, origin.facility] += max(rise, 0) / origin.change
            self._counts[origin.state, origin.facility] += 1

    def _look_closer(self, node: Node) -> Resumable[None]:
        """Bound again a node that shows nothing to branch on. Ties would make its tree huge."""
        if self._is_open(node):
            yield from self.bounder.bound(node, self.cutoff, closely=True)
        is_tie = self.cutoff - node.bound <= _TIE * abs(node.bound) and self.is_listed_in_full
        if is_tie and self._is_open(node) and _doubts(node).max() < _DECIDED:
            yield from self.solve_linear(node, self.bounder)

    def _branch(self, node: Node) -> list[Node]:
        """Split on the facility whose pseudocosts promise most. Its gain is the first guess."""
        average = node.average.clip(_DECIDED, 1 - _DECIDED)
        gains = np.abs(node.gains) + self.bounder.space.tally.usual_height
        changes = np.array([average, 1 - average])
        seen = (self._counts * gains).sum(axis=1, keepdims=True)
        rates = (self._rises.sum(axis=1, keepdims=True) + gains.min()) / (seen + gains.min())
        scores = ((self._rises + rates * gains) / (self._counts + 1) * changes).prod(axis=0)
        scores *= np.where(_doubts(node) < _DECIDED, _DECIDED, 1)
        scores[self.model.instance.n_sites :] *= _PLANT_PRIORITY
        facility = int(np.where(node.fixed == FREE, scores, -1).argmax())
        parts = [node.with_fixed(facility, state) for state in (CLOSED, OPEN)]
        for state, part in enumerate(parts):
            part.origin = Branching(facility, state, node.bound, float(changes[state, facility]))
        if self.journal and node.slot is not None:
            self.journal.split(node, facility, *parts)
        return parts if average[facility] > _LEANING_OPEN else parts[::-1]


def _rounded(node: Node) -> Bools:
    return np.where(node.fixed == FREE, node.average > 0.5, node.fixed == OPEN)


def _doubts(node: Node) -> Array:
    return np.where(node.fixed == FREE, np.minimum(node.average, 1 - node.average).clip(0), -1)


def _dive(node: Node) -> list[Node]:
    """Open the facility that is most open of those in doubt; failing one, change the choice."""
    merits = np.where(_doubts(node) > _NEARLY_WHOLE, node.average, _doubts(node))
    facility = int(merits.argmax())
    if merits[facility] <= _NEARLY_WHOLE:
        return [node.with_fixed(facility, node.average[facility] <= 0.5)]
    return [node.with_fixed(facility, CLOSED), node.with_fixed(facility, OPEN)]

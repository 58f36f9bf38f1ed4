"""The dual agent for questions with rules."""

import math
from typing import Any

import numpy as np

from coop.families.location.engines.ruled.model import RuledModel
from coop.families.location.engines.ruled.nodes import Node
from coop.families.location.engines.ruled.recording import Recording
from coop.families.location.engines.ruled.tree import Tree
from coop.families.location.settings import RuledSettings
from coop.protocol.data.arrays import Array
from coop.protocol.deadline import Resumable
from coop.protocol.wire.certificate import Step
from coop.protocol.wire.messages import Subtree
from coop.search.incumbent import IncumbentStore
from coop.search.scale import as_objective
from coop.search.tree.listed import ListAgent


class _Store(IncumbentStore):
    guide: Array | None = None

    def relaxed_solution(self) -> Array | None:
        return self.guide


class RuledDual(ListAgent[Node]):
    def __init__(
        self,
        model: RuledModel,
        rng: np.random.Generator,
        journal: Recording | None = None,
        **options: Any,
    ) -> None:
        self._best, self._instance = _Store(), model.instance
        super().__init__(self._best, journal)
        self._tree = Tree(model, RuledSettings(**options), self._best, journal)
        self._root: Node | None = None  # until its turn has come

    @property
    def cutoff(self) -> float:
        return self._tree.cutoff

    def as_objective(self, bound: float) -> float:
        return max(as_objective(self._instance, bound), self._instance.least)

    def as_node(self, subtree: Subtree) -> Node:
        if not subtree.state:
            self._root = self._tree.bounder.root(-math.inf, subtree.fixed)
            return self._root
        state = np.frombuffer(subtree.state, "<f8")
        return Node(float(state[0]), subtree.fixed.copy(), state[2:], float(state[1]))

    def as_subtree(self, node: Node) -> Subtree:
        state = np.append([node.bound, node.step], node.multipliers).astype("<f8").tobytes()
        return Subtree(self.as_objective(node.bound), node.fixed, state)

    def expand(self, node: Node) -> Resumable[list[Node]]:
        tree = self._tree
        if node is self._root:
            self._root = None
            yield from tree.begin(node)
        parts = [] if node.bound > self.cutoff else (yield from tree.expand(node))
        if len(node.average):
            self._best.guide = node.average[: self._instance.n_sites] > 0.5
        return parts


class CertifyingDual(RuledDual):
    """The dual agent when it has to account for every node. It keeps to its own settings."""

    def __init__(self, model: RuledModel, rng: np.random.Generator, **settings: Any) -> None:
        self._recording = Recording()
        super().__init__(model, rng, self._recording)

    def as_node(self, subtree: Subtree) -> Node:
        node = super().as_node(subtree)
        node.slot = next(self._recording.slots) if subtree.state else 0
        if subtree.state:
            self._recording.take(node.slot, subtree)
        else:
            self._recording.write(Step.BEGIN)
        return node

    def as_subtree(self, node: Node) -> Subtree:
        self._recording.park(node.slot or 0, subtree := super().as_subtree(node))
        return subtree

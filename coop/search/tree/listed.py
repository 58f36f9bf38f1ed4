"""Branch-and-bound for nodes that take milliseconds each, and so can be objects in a list."""

import math
from abc import abstractmethod
from typing import Generic, Protocol, TypeVar

from coop.protocol.deadline import Resumable
from coop.protocol.wire.messages import Lease, Subtree
from coop.search.tree.agent import DualAgent

_MOST_NODES = 1000  # in one lease


class Bounded(Protocol):
    bound: float


Node = TypeVar("Node", bound=Bounded)


class ListAgent(DualAgent, Generic[Node]):
    @property
    @abstractmethod
    def cutoff(self) -> float:
        """The bound above which a node holds nothing better."""

    @abstractmethod
    def as_node(self, subtree: Subtree) -> Node: ...

    @abstractmethod
    def as_subtree(self, node: Node) -> Subtree: ...

    @abstractmethod
    def expand(self, node: Node) -> Resumable[list[Node]]:
        """Split a node into its parts, the most promising last. Meanwhile its bound may rise."""

    def as_objective(self, bound: float) -> float:
        return bound

    def is_paused(self, node: Node) -> bool:
        return self.target < math.inf and self.as_objective(node.bound) > self.target

    def choose(self, nodes: list[Node], lease: Lease, dead_end: bool) -> int:
        """The place of the next node."""
        dead_end |= self.is_paused(nodes[-1])
        if lease.search == "best-first" or (lease.search == "plunge" and dead_end):
            return min(reversed(range(len(nodes))), key=lambda place: nodes[place].bound)
        return -1

    def search(self, lease: Lease) -> Resumable[list[Subtree]]:
        nodes = [self.as_node(subtree) for subtree in reversed(lease.subtrees)]
        until, begun, dead_end = self.work["operations"] + lease.budget, False, False
        reported = min(subtree.bound for subtree in lease.subtrees)
        while nodes := _not_above(self.cutoff, nodes):
            spent = self.recalled or self.work["operations"] >= until or len(nodes) > _MOST_NODES
            place = self.choose(nodes, lease, dead_end)
            if begun and ((spent and len(nodes) > 1) or self.is_paused(nodes[place])):
                break
            node, begun = nodes.pop(place), True
            expansion = self.expand(node)
            while not node.bound > self.cutoff:
                try:
                    next(expansion)
                except StopIteration as done:
                    nodes += done.value
                    dead_end = not done.value
                    break
                bound = self.as_objective(min(each.bound for each in (node, *nodes)))
                if bound > reported:
                    self.report_bound(reported := bound)
                yield
        return [self.as_subtree(node) for node in nodes]


def _not_above(cutoff: float, nodes: list[Node]) -> list[Node]:
    return [node for node in nodes if not node.bound > cutoff]

"""The dual agent of a covering in which only the number of sites matters."""

import math
from typing import Any

import numpy as np

from coop.families.location.engines.cover.nodes import Node, node_of, state_of
from coop.families.location.engines.cover.pattern import (
    Counting,
    Pattern,
    counting_of,
    listed_pattern,
)
from coop.families.location.engines.cover.search import CoverSearch
from coop.families.location.engines.cover.writer import CoverWriter
from coop.families.location.engines.uncapacitated.agent import LocationDual
from coop.families.location.engines.uncapacitated.obstacle import LocationObstacle
from coop.families.location.engines.uncapacitated.presolve.model import LocationModel
from coop.families.location.model.reach import is_affordable
from coop.families.location.settings import DualSettings
from coop.protocol.contracts.agent import Agent
from coop.protocol.data.arrays import FREE, Bools
from coop.protocol.deadline import Resumable
from coop.protocol.wire.messages import Lease, Subtree
from coop.search.incumbent import IncumbentStore, Meter
from coop.search.resolution.agent import ResolutionAgent
from coop.search.tree.listed import ListAgent

_KEPT_BASES = 500


def is_tabular(model: LocationModel) -> bool:
    """Are all its pairs listed, and would a table of them fit?"""
    instance = model.instance
    fits = is_affordable(len(instance.cheapest), len(instance.opening))
    return fits and bool(np.isinf(instance.horizon).all())


class _Best(IncumbentStore):
    search: CoverSearch

    def relaxed_solution(self) -> Bools | None:
        return self.search.guide


class CoverDual(ListAgent[Node]):
    def __init__(self, model: LocationModel, counting: Counting, rng: np.random.Generator) -> None:
        self._model, self._counting, self._best = model, counting, _Best()
        self._rng = rng
        self.begin_search(listed_pattern(model.instance))
        self._bases: dict[bytes, Any] = {}  # of the nodes that went back, by their states
        super().__init__(self._best)

    def begin_search(self, pattern: Pattern, writer: CoverWriter | None = None) -> None:
        meter = Meter(self._best.counts)
        self._best.search = CoverSearch(pattern, self._offer, self._rng, meter, writer)

    @property
    def cutoff(self) -> float:
        """Reading it brings the search up to date with the incumbent."""
        search, best = self._best.search, self._best
        if best.incumbent is not None:
            cutoff = max(self._model.cutoff(best.objective), self._counting.cost(-1))
            search.most = min(search.most, self._counting.most_sites(cutoff))
        return search.most

    def as_objective(self, bound: float) -> float:
        return self._counting.cost(math.ceil(bound))

    def as_node(self, subtree: Subtree) -> Node:
        node = node_of(subtree.fixed, subtree.state)
        if self.known is not None:
            np.copyto(node.fixed, self.known, where=node.fixed == FREE)
        node.basis = self._bases.pop(subtree.state, None)
        return node

    def as_subtree(self, node: Node) -> Subtree:
        self._bases[state := state_of(node)] = node.basis
        if len(self._bases) > _KEPT_BASES:
            del self._bases[next(iter(self._bases))]
        return Subtree(self.as_objective(node.bound), node.fixed, state)

    def choose(self, nodes: list[Node], lease: Lease, dead_end: bool) -> int:
        """Nodes that cannot raise the bound by a whole site are taken as they come."""
        least = math.ceil(min(node.bound for node in nodes))
        return -1 if least == math.ceil(nodes[-1].bound) else super().choose(nodes, lease, dead_end)

    def expand(self, node: Node) -> Resumable[list[Node]]:
        return self._best.search.expand(node)

    def _offer(self, cover: Bools) -> None:
        self._best.keep(cover, self._model.cost(cover))


def table_dual(model: LocationModel, rng: np.random.Generator, settings: DualSettings) -> Agent:
    """The dual agent for a problem whose pairs are listed: this one if only the count matters."""
    if settings.method == "resolution":
        return ResolutionAgent(LocationObstacle(model, rng, settings), settings.nogoods)
    if (counting := counting_of(model.instance)) and is_tabular(model):
        return CoverDual(model, counting, rng)
    return LocationDual(model, rng, settings)

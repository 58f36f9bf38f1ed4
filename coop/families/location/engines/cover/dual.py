"""The dual agents of a covering in which only the count matters, with a certificate or without."""

import math
from typing import Any

import numpy as np

from coop.families.location.engines.cover.dominance import undominated, with_only_sites_open
from coop.families.location.engines.cover.nodes import CoverWriter, Node, node_of, state_of
from coop.families.location.engines.cover.pattern import (
    Counting,
    Pattern,
    counting_of,
    listed_pattern,
    pattern_of,
)
from coop.families.location.engines.cover.search import CoverSearch
from coop.families.location.engines.uncapacitated.agent import LocationDual
from coop.families.location.engines.uncapacitated.obstacle import LocationObstacle
from coop.families.location.engines.uncapacitated.presolve.model import LocationModel
from coop.families.location.model.problem import table_of
from coop.families.location.model.reach import is_affordable, reach_of
from coop.families.location.settings import DualSettings
from coop.protocol.contracts.agent import Agent
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Bools, Ints
from coop.protocol.deadline import Resumable
from coop.protocol.wire.certificate import Step, as_integers
from coop.protocol.wire.messages import Lease, Subtree
from coop.search.incumbent import IncumbentStore, Meter
from coop.search.proof.journal import Journal
from coop.search.resolution.agent import ResolutionAgent
from coop.search.tree.listed import ListAgent

_KEPT_BASES = 500  # for a warm start, should a subtree that was handed back be lent here again


def is_tabular(model: LocationModel) -> bool:
    """Are all the model's pairs listed, and would a table of them fit?"""
    instance = model.instance
    fits = is_affordable(len(instance.cheapest), len(instance.opening))
    return fits and bool(np.isinf(instance.horizon).all())


class _GuidingStore(IncumbentStore):
    search: CoverSearch

    def relaxed_solution(self) -> Bools | None:
        return self.search.guide


class CoverDual(ListAgent[Node]):
    """Branch-and-bound whose bounds and cutoff are numbers of sites."""

    def __init__(self, model: LocationModel, counting: Counting, rng: np.random.Generator) -> None:
        self._model, self._counting, self._best = model, counting, _GuidingStore()
        self._rng = rng
        self.begin_search(listed_pattern(model.instance))
        self._bases: dict[bytes, Any] = {}  # of the nodes that went back, by their states
        super().__init__(self._best)

    def begin_search(self, pattern: Pattern, writer: CoverWriter | None = None) -> None:
        meter = Meter(self._best.counts)
        self._best.search = CoverSearch(pattern, self._offer, self._rng, meter, writer)

    @property
    def cutoff(self) -> float:
        """The most sites in a better cover. Reading it tells the search of the incumbent."""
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
        """Pick the next node: the latest, unless another's bound is lower by a whole site."""
        least = math.ceil(min(node.bound for node in nodes))
        return -1 if least == math.ceil(nodes[-1].bound) else super().choose(nodes, lease, dead_end)

    def expand(self, node: Node) -> Resumable[list[Node]]:
        return self._best.search.expand(node)

    def _offer(self, cover: Bools) -> None:
        self._best.keep(cover, self._model.cost(cover))


def table_dual(model: LocationModel, rng: np.random.Generator, settings: DualSettings) -> Agent:
    """The dual agent for a problem whose pairs are listed: `CoverDual` wherever it applies."""
    if settings.method == "resolution":
        return ResolutionAgent(LocationObstacle(model, rng, settings), settings.nogoods)
    if (counting := counting_of(model.instance)) and is_tabular(model):
        return CoverDual(model, counting, rng)
    return LocationDual(model, rng, settings)


class CertifyingCoverDual(CoverDual):
    """The dual agent of a covering, when it has to account for every node.

    Each agent drops the dominated customers and sites once, and all come to the same covering. The
    certificate states that one, and no later step closes a site as dominated.
    """

    def __init__(
        self, model: LocationModel, rng: np.random.Generator, customers: Ints, radius: float = 0.0
    ) -> None:
        """`customers` are the model's, by their places in the question. A radius is p-center's."""
        instance = model.instance
        all_forced = Counting(instance.floor, 1.0, int((instance.fixed == OPEN).sum()))
        super().__init__(model, counting_of(instance) or all_forced, rng)
        self.journal = self._journal = Journal()
        self._customers, self._radius = customers, radius
        self._fixed = instance.fixed.copy()
        self._writer: CoverWriter | None = None

    def search(self, lease: Lease) -> Resumable[list[Subtree]]:
        if self._writer is None:
            yield from self._simplify()
        return (yield from super().search(lease))

    def as_node(self, subtree: Subtree) -> Node:
        assert self._writer
        if not subtree.state:
            self._journal.write(Step.COVER, as_integers(self._radius), *self._statement)
            return Node(0, self._fixed.copy())
        (node := super().as_node(subtree)).slot = next(self._writer.slots)
        self._journal.take(node.slot, subtree)
        return node

    def as_subtree(self, node: Node) -> Subtree:
        self._journal.park(node.slot, subtree := super().as_subtree(node))
        return subtree

    def _simplify(self) -> Resumable[None]:
        model, fixed = self._model, self._fixed
        if is_tabular(model):
            whole = listed_pattern(model.instance)
        else:
            everyone = np.arange(model.problem.n_customers)
            reaches = yield from reach_of(table_of(model.problem), everyone, np.inf)
            customers, sites = np.nonzero(reaches)
            whole = pattern_of(customers, sites, len(fixed))
        rest = yield from undominated(whole, fixed, Meter(self._best.counts))
        assert rest is not None
        rows = self._customers[rest.origins]
        self._statement = len(rows), rows, np.flatnonzero(fixed == CLOSED)
        rest = rest._replace(origins=np.arange(len(rows), dtype=np.uint32))
        with_only_sites_open(rest, fixed)
        self._writer = CoverWriter(self._journal, len(rows), np.arange(len(fixed)))
        self.begin_search(rest, self._writer)

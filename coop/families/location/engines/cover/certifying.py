"""The dual agent of a covering, when it has to account for every node.

Each agent drops the dominated customers and sites once, and all come to the same covering. The
certificate states that one, and no later step closes a site as dominated.
"""

import numpy as np

from coop.families.location.engines.cover.dominance import undominated, with_only_sites_open
from coop.families.location.engines.cover.dual import CoverDual, is_tabular
from coop.families.location.engines.cover.nodes import Node
from coop.families.location.engines.cover.pattern import (
    Counting,
    counting_of,
    listed_pattern,
    pattern_of,
)
from coop.families.location.engines.cover.writer import CoverWriter
from coop.families.location.engines.uncapacitated.presolve.model import LocationModel
from coop.families.location.model.problem import table_of
from coop.families.location.model.reach import reach_of
from coop.protocol.data.arrays import CLOSED, OPEN, Ints
from coop.protocol.deadline import Resumable
from coop.protocol.wire.certificate import Step, as_integers
from coop.protocol.wire.messages import Lease, Subtree
from coop.search.incumbent import Meter
from coop.search.proof.journal import Journal


class CertifyingCoverDual(CoverDual):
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
        core = yield from undominated(whole, fixed, Meter(self._best.counts))
        assert core is not None
        rows = self._customers[core.origins]
        self._statement = len(rows), rows, np.flatnonzero(fixed == CLOSED)
        core = core._replace(origins=np.arange(len(rows), dtype=np.uint32))
        with_only_sites_open(core, fixed)
        self._writer = CoverWriter(self._journal, len(rows), np.arange(len(fixed)))
        self.begin_search(core, self._writer)

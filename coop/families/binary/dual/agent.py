"""The dual agent: branch-and-cut on its lease, with the cuts of all workers."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from coop.families.binary.dual.branching import UNPRESOLVED, Node, node_of, subtree_of
from coop.families.binary.dual.search import Search
from coop.families.binary.presolve.model import BinaryModel, BinaryStore
from coop.families.binary.presolve.program import whole_program
from coop.families.binary.settings import CutSettings
from coop.protocol.data.arrays import Fixings
from coop.protocol.deadline import Resumable
from coop.protocol.wire.messages import Cuts, Lease, Message, PartialSolution, Subtree
from coop.search.incumbent import Meter
from coop.search.linear.cutting import as_message, as_rows
from coop.search.linear.program import Basis
from coop.search.tree.listed import ListAgent

# Bases are kept for warm starts, since a node's does not travel with its subtree.
_BASIS_BYTES = 50_000_000


class BinaryDual(ListAgent[Node]):
    """Branch-and-cut that shares its cuts and global fixings through the coordinator."""

    def __init__(self, model: BinaryModel, rng: np.random.Generator, **options: Any) -> None:
        self._best = best = BinaryStore(model)
        super().__init__(best)
        program, settings = whole_program(model.problem), CutSettings(**options)
        self._search = Search(program, best, settings, rng, Meter(best.counts), self.is_paused)
        self._global_state = self._search.global_state
        self._imposed: Fixings | None = None  # the latest partial solution that it has heard
        self._told = model.n_columns  # how many were free in the latest that it has sent
        self._bases: dict[bytes, Basis | None] = {}  # of the nodes that went back, by their states
        self._most_bases = _BASIS_BYTES // (model.n_columns + 10 * model.problem.n_rows + 2000)

    @property
    def cutoff(self) -> float:
        return self._best.cutoff

    def search(self, lease: Lease) -> Resumable[list[Subtree]]:
        """Works off a lease.

        Presolve breaks ties, so its result goes back before any cut rests on it.
        """
        if (first := node_of(lease.subtrees[0])).depth == UNPRESOLVED:
            return [subtree_of(root) for root in (yield from self._search.expand(first))]
        return (yield from super().search(lease))

    def as_node(self, subtree: Subtree) -> Node:
        node = node_of(subtree)
        node.basis = self._bases.get(subtree.state)
        return node

    def as_subtree(self, node: Node) -> Subtree:
        subtree = subtree_of(node)
        self._bases[subtree.state] = node.basis
        if len(self._bases) > self._most_bases:
            del self._bases[next(iter(self._bases))]
        return subtree

    def expand(self, node: Node) -> Resumable[list[Node]]:
        if self.known is not None and self.known is not self._imposed:
            self._global_state.impose(self.known)
            self._imposed = self.known
        parts = yield from self._search.expand(node)
        self._best.counts["nodes"] += len(parts) != 1
        return parts

    def take_cuts(self, cuts: Cuts) -> None:
        self._global_state.take_cuts(as_rows(cuts))

    def findings(self) -> Iterator[Message]:
        state = self._global_state
        if state.lp and not state.exhausted:
            if state.free < self._told:
                self._told = state.free
                yield PartialSolution(state.fixed)
            if (cuts := state.lp.cuts.news()).size:
                yield as_message(state.widened(cuts))

"""The dual agent: Lagrangian branch-and-bound on the subtrees that it is leased."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from coop.families.location.engines.capacitated.dual import nodes
from coop.families.location.engines.capacitated.dual.explorer import Explorer
from coop.families.location.engines.capacitated.dual.polish import Polisher
from coop.families.location.engines.capacitated.model import CapacitatedModel
from coop.families.location.settings import FlowSettings
from coop.protocol.data.arrays import CLOSED
from coop.protocol.deadline import Resumable
from coop.protocol.wire.messages import Lease, Subtree
from coop.search.lagrangian.explorer import dive_for
from coop.search.lagrangian.node_loop import SPENT
from coop.search.scale import as_objective
from coop.search.tree.compiled import TreeAgent


class CapacitatedDual(TreeAgent):
    def __init__(self, model: CapacitatedModel, rng: np.random.Generator, **options: Any) -> None:
        settings, self._instance = FlowSettings(**options), model.instance
        self._explorer = Explorer(model.problem, self._instance, settings, rng)
        self._polisher = Polisher(self._explorer, rng, settings)
        super().__init__(self._explorer)

    @property
    def work(self) -> dict[str, int]:
        work = self._explorer.work
        return work | {"operations": work["operations"] + self._polisher.operations}

    def seek_below(self, objective: float) -> None:
        """Search as if there were an incumbent of that cost."""
        self._explorer.seek_below(objective)

    def enter(self, lease: Lease) -> Resumable[list[Subtree]]:
        explorer, first = self._explorer, lease.subtrees[0]
        usable = first.fixed[: explorer.problem.n_sites] != CLOSED
        all_pairs = len(self._instance.sites) == usable.sum() * explorer.problem.n_customers
        # Where sites in reach are too small, the bound would take long to show it.
        doubtful = not (first.state or all_pairs) and explorer.incumbent is None
        no_prices = np.zeros(len(usable))
        if doubtful and not (yield from explorer.router.split(usable, no_prices, np.inf)):
            return []
        for subtree in reversed(lease.subtrees):
            nodes.push_subtree(explorer.stack, self._instance, subtree)
        return []

    def explore(self, lease: Lease) -> Iterator[None]:
        while (yield from self._explorer.advance(dive_for(lease.search))) != SPENT:
            yield
            yield from self._polisher.when_due()

    def as_objective(self, bound: float) -> float:
        return as_objective(self._instance, bound)

    def subtree_at(self, slot: int) -> Subtree:
        return nodes.subtree_at(self._explorer.stack, self._instance, slot)

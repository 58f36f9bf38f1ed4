"""The dual agent: Lagrangian branch-and-bound on the subtrees that it is leased."""

from collections.abc import Iterator

import numpy as np

from coop.families.location.engines.uncapacitated.presolve.model import LocationModel
from coop.families.location.engines.uncapacitated.root.settling import push_root, settle_root
from coop.families.location.engines.uncapacitated.tree import nodes
from coop.families.location.engines.uncapacitated.tree.explorer import Explorer
from coop.families.location.settings import DualSettings
from coop.protocol.data.arrays import CLOSED, Fixings, Ints
from coop.protocol.deadline import Resumable
from coop.protocol.wire.certificate import Step
from coop.protocol.wire.messages import Lease, Subtree
from coop.search.proof.journal import Journal
from coop.search.tree.compiled import TreeAgent


class LocationDual(TreeAgent):
    def __init__(
        self,
        model: LocationModel,
        rng: np.random.Generator,
        settings: DualSettings,
        journal: Journal | None = None,
    ) -> None:
        self.explorer = Explorer(model.problem, model.instance, rng, settings, model.cost, journal)
        super().__init__(self.explorer, settings.partial_interval)

    def enter(self, lease: Lease) -> Resumable[list[Subtree]]:
        explorer, stack = self.explorer, self.explorer.stack
        for subtree in reversed(lease.subtrees):
            if nodes.fits(stack, subtree):
                nodes.push_subtree(stack, subtree, self.with_known(subtree.fixed))
            elif subtree.state:
                push_root(explorer, subtree.bound, self.with_known(subtree.fixed))
                stack.nodes[stack.state.height - 1]["depth"] = 1
        if self.known is not None:
            explorer.usable = explorer.usable & (self.known != CLOSED)
        # Another worker's lists may be longer, and ours would cut its multipliers short.
        if stack.state.height and (stack.multipliers[0] > explorer.instance.horizon).any():
            yield from explorer.reach(stack.multipliers[0])
        return []

    def explore(self, lease: Lease) -> Iterator[None]:
        if not (root := lease.subtrees[0]).state:
            if self.journal:
                self.journal.write(Step.BEGIN)
            yield from self.settle_root(root.bound, self.with_known(root.fixed))
        yield from self.explorer.branch(lease.search)

    def settle_root(self, bound: float, fixed: Fixings) -> Resumable[None]:
        return settle_root(self.explorer, bound, fixed)

    def live_slots(self) -> Ints:
        return nodes.live_slots(self.explorer.stack, self.explorer.cutoff)

    def subtree_at(self, slot: int) -> Subtree:
        return nodes.as_subtree(self.explorer.stack, slot)

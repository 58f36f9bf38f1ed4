"""The dual agent: Lagrangian branch-and-bound on the subtrees that it is leased."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from coop.families.location.dual import nodes
from coop.families.location.dual.explorer import Explorer
from coop.families.location.dual.root import settle_root
from coop.families.location.presolve.model import instance_of
from coop.families.location.problem import FacilityLocation
from coop.families.location.settings import DualSettings
from coop.protocol.arrays import Ints
from coop.protocol.deadline import Job
from coop.protocol.messages import Lease, Subtree
from coop.search.tree import TreeAgent


class LocationDual(TreeAgent):
    def __init__(self, problem: FacilityLocation, rng: np.random.Generator, **options: Any) -> None:
        settings = DualSettings(**options)
        self.explorer = Explorer(problem, instance_of(problem), rng, settings)
        super().__init__(self.explorer, settings.partial_interval)

    def enter(self, lease: Lease) -> Job[list[Subtree]]:
        for subtree in reversed(lease.subtrees):
            if subtree.state:
                nodes.push_subtree(self.explorer.stack, subtree, self.with_known(subtree.fixed))
        yield from ()
        return []

    def explore(self, lease: Lease) -> Iterator[None]:
        if not (root := lease.subtrees[0]).state:
            yield from settle_root(self.explorer, root.bound, self.with_known(root.fixed))
        yield from self.explorer.branch(lease.search)

    def live_slots(self) -> Ints:
        return nodes.live_slots(self.explorer.stack, self.explorer.cutoff)

    def subtree_at(self, slot: int) -> Subtree:
        return nodes.as_subtree(self.explorer.stack, slot)

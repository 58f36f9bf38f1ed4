"""A dual agent that explores its leases by resolution search, with any family's obstacle."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from coop.protocol.data.arrays import Fixings
from coop.protocol.deadline import Resumable
from coop.protocol.wire.messages import Lease, Subtree
from coop.search.incumbent import IncumbentStore
from coop.search.resolution.algorithm import Resolution
from coop.search.resolution.path import Nogood, Region
from coop.search.tree.agent import DualAgent

_STEP_OPERATIONS = 10_000_000  # between two looks at the mail
# What Python spends on a step of the search: in all, and for each variable.
_PYTHON_OPERATIONS = (50_000, 1000)


class Obstacle(Protocol):
    """What a family adds: how its solutions are variables, and how to find a nogood."""

    @property
    def explorer(self) -> IncumbentStore: ...

    def enter(self, subtree: Subtree) -> Resumable[tuple[Region, float]]:
        """The subtree as a region, and a bound on it."""

    def nogood(self, region: Region) -> Resumable[Nogood]:
        """Find a nogood that meets the region."""

    def fixings(self, region: Region) -> Fixings: ...

    def subtree(self, region: Region, bound: float) -> Subtree: ...


class ResolutionAgent(DualAgent):
    """A dual agent that keeps its lease until it is recalled, since sharing loses the nogoods."""

    def __init__(self, obstacle: Obstacle, nogoods: int) -> None:
        super().__init__(obstacle.explorer)
        self._obstacle, self._capacity = obstacle, nogoods
        self._steps = self._recycled = self._own_operations = 0

    @property
    def work(self) -> Mapping[str, int]:
        work = super().work
        own = {"nodes": self._steps, "recycled": self._recycled}
        return {**work, **own, "operations": work["operations"] + self._own_operations}

    def search(self, lease: Lease) -> Resumable[list[Subtree]]:
        waiting, left = list(lease.subtrees), list[Subtree]()
        end = self.work["operations"] + _STEP_OPERATIONS
        while waiting and not left:
            for _ in self._explore(waiting.pop(0), left, is_last=not waiting):
                if self.work["operations"] >= end:
                    end = self.work["operations"] + _STEP_OPERATIONS
                    yield
        return left + waiting

    def _explore(self, subtree: Subtree, left: list[Subtree], is_last: bool) -> Resumable[None]:
        """Search a subtree, adding to `left` what it leaves. Only the last speaks for the lease."""
        obstacle = self._obstacle
        domains, bound = yield from obstacle.enter(subtree)
        search, reported = Resolution(domains, self._capacity), domains
        family, bound = search.family, max(bound, subtree.bound)
        if is_last:
            self.report_bound(bound)
        while not family.complete:
            if self.recalled and len(regions := list(family.unexplored())) > 1:
                left += [obstacle.subtree(region, bound) for region in regions]
                return
            if search.recycle():
                self._recycled += 1
            else:
                search.advance((yield from obstacle.nogood(family.remaining)))
            self._steps += 1
            self._own_operations += int(np.dot(_PYTHON_OPERATIONS, (1, len(domains))))
            if is_last and not family.complete and family.settled() != reported:
                reported = family.settled()
                self.report_fixings(obstacle.fixings(reported))
            yield

"""A dual agent that explores its leases by resolution search, with any family's obstacle."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from coop.protocol.arrays import Array, Fixings
from coop.protocol.deadline import Job
from coop.protocol.messages import (
    Bound,
    GuideRequest,
    GuidingSolution,
    Incumbent,
    Lease,
    LeaseReturn,
    Message,
    PartialSolution,
    Recall,
    Subtree,
)
from coop.search.path import Nogood, Region
from coop.search.resolution import Resolution

_STEP_OPERATIONS = 10_000_000
# What Python spends on a step of the search: in all, and for each variable.
_PYTHON_OPERATIONS = (50_000, 1000)


class Obstacle(Protocol):
    """What a family adds: how its solutions are variables, and how to find a nogood."""

    @property
    def work(self) -> dict[str, int]: ...

    def learn(self, solution: Array, objective: float) -> None: ...

    def improvement(self) -> Incumbent | None:
        """The best solution that it has found since it was last asked."""

    def enter(self, subtree: Subtree) -> Job[tuple[Region, float]]:
        """The subtree as a region, and a bound on it."""

    def nogood(self, region: Region) -> Job[Nogood]:
        """One that meets the region."""

    def fixings(self, region: Region) -> Fixings: ...

    def subtree(self, region: Region, bound: float) -> Subtree: ...

    def relaxed_solution(self) -> Array: ...


class ResolutionAgent:
    """It keeps a lease until it is recalled: sharing it out costs the family and the store."""

    def __init__(self, obstacle: Obstacle, nogoods: int) -> None:
        self._obstacle, self._capacity = obstacle, nogoods
        self._job: Job[None] | None = None
        self._lease: int | None = None
        self._recalled = False
        self._news: list[Message] = []
        self._steps = self._recycled = self._own_operations = 0

    @property
    def work(self) -> dict[str, int]:
        work = self._obstacle.work
        operations = work["operations"] + self._own_operations
        return work | {"nodes": self._steps, "recycled": self._recycled, "operations": operations}

    def step(self, inbox: Sequence[Message]) -> Iterator[Message]:
        for message in inbox:
            self._read(message)
        end = self.work["operations"] + _STEP_OPERATIONS
        while self._job and self.work["operations"] < end:
            if next(self._job, True):
                self._job = None
        # The incumbent goes first: what follows was pruned against it.
        yield from filter(None, [self._obstacle.improvement()])
        news, self._news = self._news, []
        yield from {type(message): message for message in news}.values()

    def _read(self, message: Message) -> None:
        match message:
            case Incumbent(objective=float(objective)):
                self._obstacle.learn(message.solution, objective)
            case GuideRequest():
                self._news.append(GuidingSolution(self._obstacle.relaxed_solution()))
            case Lease():
                self._lease, self._recalled = message.number, False
                self._job = self._work_on(message)
            case Recall():
                self._recalled |= message.number == self._lease

    def _work_on(self, lease: Lease) -> Job[None]:
        waiting, left = list(lease.subtrees), list[Subtree]()
        while waiting and not left:
            subtree = waiting.pop(0)
            left = yield from self._explore(subtree, None if waiting else lease.number)
        self._news.append(LeaseReturn(lease.number, (*left, *waiting)))

    def _explore(self, subtree: Subtree, lease: int | None) -> Job[list[Subtree]]:
        """Returns what is left. With `lease`, the subtree is all that is left of that lease."""
        obstacle = self._obstacle
        domains, bound = yield from obstacle.enter(subtree)
        search, reported = Resolution(domains, self._capacity), domains
        family, bound = search.family, max(bound, subtree.bound)
        if lease is not None:
            self._news.append(Bound(bound, lease))
        while not family.complete:
            if self._recalled and len(regions := list(family.unexplored())) > 1:
                return [obstacle.subtree(region, bound) for region in regions]
            if search.recycle():
                self._recycled += 1
            else:
                search.advance((yield from obstacle.nogood(family.remaining)))
            self._steps += 1
            self._own_operations += int(np.dot(_PYTHON_OPERATIONS, (1, len(domains))))
            if lease is not None and not family.complete and family.settled() != reported:
                reported = family.settled()
                self._news.append(PartialSolution(obstacle.fixings(reported), lease))
            yield
        return []

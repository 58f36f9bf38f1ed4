"""The dual agent of p-center.

One deferred subtree stands for the whole problem, and its holder narrows down the radius alone.
If that gets hard, it adds the covering of all customers at a radius just below the incumbent's,
whose tree the workers share. By the time that the deferred one is lent again, that tree has been
searched, and so either the incumbent is within that radius or no solution is.
"""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from coop.location.problem import FacilityLocation
from coop.planning.center.bracket import Bracket, Search
from coop.planning.center.covering import Covering
from coop.planning.center.model import forced_sites, just_below
from coop.protocol.deadline import Job
from coop.protocol.messages import Bound, Incumbent, Lease, LeaseReturn, Message, Recall, Subtree

# A subtree's state: the radius on trial and, for a part of its covering, that part's bound and
# number of sites, followed by its fixings and its own state.
_RADIUS = struct.Struct("<d")
_PART = struct.Struct("<ddq")


class CenterDual:
    def __init__(self, problem: FacilityLocation, rng: np.random.Generator, **options: Any) -> None:
        self._bracket = Bracket(problem, rng, options)
        self._fixed = forced_sites(problem)
        self._everyone = np.arange(problem.n_customers)
        self._search: Search | None = None
        self._job: Job[None] = iter(())  # type: ignore[assignment]
        self._recalls: list[Message] = []
        self._outbox: list[Message] = []

    @property
    def work(self) -> dict[str, int]:
        return dict(self._bracket.work)

    def step(self, inbox: Sequence[Message]) -> Iterator[Message]:
        bracket = self._bracket
        for message in inbox:
            match message:
                case Incumbent(objective=float(objective)):
                    bracket.best = min(bracket.best, objective)
                case Lease():
                    self._job, self._recalls = self._work_on(message), []
                case Recall():
                    self._recalls.append(message)
        next(self._job, None)
        # The incumbents go first: what follows was pruned against them.
        outbox, bracket.found, self._outbox = [*bracket.found, *self._outbox], [], []
        yield from outbox

    def _work_on(self, lease: Lease) -> Job[None]:
        work = self._narrow if lease.subtrees[0].deferred else self._explore
        left = yield from work(lease)
        self._outbox.append(LeaseReturn(lease.number, tuple(left)))

    def _narrow(self, lease: Lease) -> Job[list[Subtree]]:
        bracket, [whole] = self._bracket, lease.subtrees
        if whole.state and _RADIUS.unpack(whole.state)[0] < bracket.best:
            return []
        reported = bracket.least = max(bracket.least, whole.bound)
        for _ in bracket.narrow():
            if reported < bracket.least < bracket.best:
                self._outbox.append(Bound(reported := bracket.least, lease.number))
            yield
        if bracket.least >= bracket.best:
            return []
        state = _RADIUS.pack(just_below(bracket.best))
        return [Subtree(bracket.least, self._fixed, state, deferred) for deferred in (False, True)]

    def _explore(self, lease: Lease) -> Job[list[Subtree]]:
        bracket, [radius] = self._bracket, _RADIUS.unpack_from(lease.subtrees[0].state)
        if bracket.best <= radius:
            return []
        if self._search is None or self._search.covering.radius != radius:
            self._search = yield from bracket.new_search(radius, self._everyone)
        search = self._search
        parts = tuple(_unwrapped(subtree, search.covering) for subtree in lease.subtrees)
        search.mail.append(replace(lease, subtrees=parts))
        while bracket.best > radius:
            search.mail += self._recalls
            self._recalls = []
            if isinstance(outcome := bracket.advance(search), LeaseReturn):
                bound = min(subtree.bound for subtree in lease.subtrees)
                return [self._wrapped(part, radius, bound) for part in outcome.subtrees]
            yield
        self._search = None  # Its agent is in mid-lease.
        return []

    def _wrapped(self, part: Subtree, radius: float, bound: float) -> Subtree:
        header = _PART.pack(radius, part.bound, len(part.fixed))
        return Subtree(bound, self._fixed, header + part.fixed.tobytes() + part.state)


def _unwrapped(subtree: Subtree, covering: Covering) -> Subtree:
    if len(subtree.state) == _RADIUS.size:
        return covering.model.root()
    _, bound, sites = _PART.unpack_from(subtree.state)
    fixed = np.frombuffer(subtree.state, np.int8, sites, _PART.size)
    return Subtree(bound, fixed, subtree.state[_PART.size + sites :])

"""The dual agent of p-center: bisects on the radius, and has a location agent decide each.

One deferred subtree stands for the whole problem. Beside it are the subtrees of the covering at
the radius on trial. By the time that it is lent they have been searched, and so either the
incumbent is within that radius or no solution is.
"""

import math
import struct
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from coop.location.family import FAMILY as LOCATION
from coop.location.problem import FacilityLocation
from coop.planning.center.covering import Covering, as_centers, covering_at, next_distance
from coop.planning.center.model import forced_sites, longest_distance
from coop.protocol.checks import LARGEST
from coop.protocol.deadline import Job
from coop.protocol.messages import Incumbent, Lease, LeaseReturn, Message, Recall, Subtree

# A subtree's state: the radius on trial and, for a part of its covering, that part's bound and
# number of sites, followed by its fixings and its own state.
_RADIUS = struct.Struct("<d")
_PART = struct.Struct("<ddq")
_OPERATIONS_PER_PAIR = 10  # of setting up a covering


class CenterDual:
    def __init__(self, problem: FacilityLocation, rng: np.random.Generator, **options: Any) -> None:
        self.work: Counter[str] = Counter()
        self._problem, self._rng, self._options = problem, rng, options
        self._fixed = forced_sites(problem)
        self._best = math.inf
        self._covering: Covering | None = None
        self._job: Job[None] = iter(())  # type: ignore[assignment]
        self._mail: list[Message] = []  # for the inner agent
        self._outbox: list[Message] = []

    def step(self, inbox: Sequence[Message]) -> Iterator[Message]:
        for message in inbox:
            match message:
                case Incumbent(objective=float(objective)):
                    self._best = min(self._best, objective)
                case Lease():
                    self._job, self._mail = self._work_on(message), []
                case Recall():
                    self._mail.append(message)
        next(self._job, None)
        outbox, self._outbox = self._outbox, []
        yield from outbox

    def _work_on(self, lease: Lease) -> Job[None]:
        first = lease.subtrees[0]
        left = yield from self._next_trial(first) if first.deferred else self._decide(lease)
        self._outbox.append(LeaseReturn(lease.number, tuple(left)))

    def _next_trial(self, whole: Subtree) -> Job[list[Subtree]]:
        least = whole.bound
        if whole.state and self._best > (tried := _RADIUS.unpack(whole.state)[0]):
            least = max(least, (yield from next_distance(self._problem, tried)))
        if least >= self._best:
            return []
        halfway = min(least + (self._best - least) / 2, math.nextafter(self._best, -math.inf))
        state = _RADIUS.pack(min(halfway, 4 * LARGEST))
        return [Subtree(least, self._fixed, state, deferred) for deferred in (False, True)]

    def _decide(self, lease: Lease) -> Job[list[Subtree]]:
        [radius] = _RADIUS.unpack_from(lease.subtrees[0].state)
        if self._best <= radius:
            return []
        covering = yield from self._prepare(radius)
        parts = tuple(_unwrapped(subtree, covering) for subtree in lease.subtrees)
        self._mail.insert(0, replace(lease, subtrees=parts))
        while self._best > radius:
            for message in self._inner_step():
                if isinstance(message, Incumbent):
                    solution = as_centers(self._problem, covering, message.solution)
                    self._best = longest_distance(self._problem, solution)
                    self._outbox.append(Incumbent(solution, self._best))
                    break
                if isinstance(message, LeaseReturn):
                    bound = min(subtree.bound for subtree in lease.subtrees)
                    return [self._wrapped(part, radius, bound) for part in message.subtrees]
            else:
                yield
        self._covering = None  # Its agent is in mid-lease.
        return []

    def _prepare(self, radius: float) -> Job[Covering]:
        if self._covering is None or self._covering.radius != radius:
            problem = self._problem
            self._covering = yield from covering_at(problem, radius)
            self.work["operations"] += _OPERATIONS_PER_PAIR * problem.n_sites * problem.n_customers
            cover = self._covering.model.problem
            self._inner: Any = LOCATION.dual(cover, self._rng, **self._options)
            # Told of a cover with p + 1 sites, it looks only for those with p or fewer.
            self._mail.append(Incumbent(~cover.forced_closed, problem.max_open + 1))
        return self._covering

    def _inner_step(self) -> list[Message]:
        before, mail, self._mail = Counter(self._inner.work), self._mail, []
        messages = list(self._inner.step(mail))
        self.work += Counter(self._inner.work) - before
        return messages

    def _wrapped(self, part: Subtree, radius: float, bound: float) -> Subtree:
        header = _PART.pack(radius, part.bound, len(part.fixed))
        return Subtree(bound, self._fixed, header + part.fixed.tobytes() + part.state)


def _unwrapped(subtree: Subtree, covering: Covering) -> Subtree:
    if len(subtree.state) == _RADIUS.size:
        return covering.model.root()
    _, bound, sites = _PART.unpack_from(subtree.state)
    fixed = np.frombuffer(subtree.state, np.int8, sites, _PART.size)
    return Subtree(bound, fixed, subtree.state[_PART.size + sites :])

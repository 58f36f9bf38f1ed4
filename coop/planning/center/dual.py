"""The dual agent of p-center: bisects on the radius, and has a location agent decide each.

One deferred subtree stands for the whole problem. Beside it are the subtrees of the covering at
the radius on trial. By the time that it is lent they have been searched, and so either the
incumbent is within that radius or no solution is.
"""

import math
import struct
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from coop.location.explorer import NEVER
from coop.location.family import FAMILY as LOCATION
from coop.location.problem import FacilityLocation
from coop.planning.center.covering import Covering, as_centers, covering_at, next_distance
from coop.planning.center.model import forced_sites
from coop.planning.center.witnesses import Witnesses
from coop.protocol.arrays import Ints
from coop.protocol.checks import LARGEST
from coop.protocol.deadline import Job
from coop.protocol.messages import Incumbent, Lease, LeaseReturn, Message, Recall, Subtree

# A subtree's state: the radius on trial and, for a part of its covering, that part's bound and
# number of sites, followed by its fixings and its own state.
_RADIUS = struct.Struct("<d")
_PART = struct.Struct("<ddq")
# Of the order of what the root of the whole covering takes.
_WITNESS_OPERATIONS_PER_PAIR = 300


@dataclass
class _Search:
    """A location agent at work on a covering."""

    covering: Covering
    agent: Any
    mail: list[Message]


class CenterDual:
    def __init__(self, problem: FacilityLocation, rng: np.random.Generator, **options: Any) -> None:
        self.work: Counter[str] = Counter()
        self._problem, self._rng, self._options = problem, rng, options
        self._fixed = forced_sites(problem)
        self._everyone = np.arange(problem.n_customers)
        self._best = math.inf
        self._least = -math.inf  # that the witnesses have shown any solution to need
        self._witnesses = Witnesses(problem)
        self._whole: _Search | None = None  # of all customers
        self._job: Job[None] = iter(())  # type: ignore[assignment]
        self._recalls: list[Message] = []
        self._outbox: list[Message] = []

    def step(self, inbox: Sequence[Message]) -> Iterator[Message]:
        for message in inbox:
            match message:
                case Incumbent(objective=float(objective)):
                    self._best = min(self._best, objective)
                case Lease():
                    self._job, self._recalls = self._work_on(message), []
                case Recall():
                    self._recalls.append(message)
        next(self._job, None)
        outbox, self._outbox = self._outbox, []
        yield from outbox

    def _work_on(self, lease: Lease) -> Job[None]:
        first = lease.subtrees[0]
        left = yield from self._next_trial(first) if first.deferred else self._decide(lease)
        self._outbox.append(LeaseReturn(lease.number, tuple(left)))

    def _next_trial(self, whole: Subtree) -> Job[list[Subtree]]:
        least = max(whole.bound, self._least)
        if whole.state and least <= (tried := _RADIUS.unpack(whole.state)[0]) < self._best:
            least = yield from next_distance(self._problem, tried, self._everyone)
        if least >= self._best:
            return []
        halfway = min(least + (self._best - least) / 2, math.nextafter(self._best, -math.inf))
        state = _RADIUS.pack(min(halfway, 4 * LARGEST))
        return [Subtree(least, self._fixed, state, deferred) for deferred in (False, True)]

    def _decide(self, lease: Lease) -> Job[list[Subtree]]:
        [radius] = _RADIUS.unpack_from(state := lease.subtrees[0].state)
        is_new = len(state) == _RADIUS.size
        if self._best <= radius or (is_new and (yield from self._witnesses_decide(radius))):
            return []
        if self._whole is None or self._whole.covering.radius != radius:
            self._whole = yield from self._new_search(radius, self._everyone)
        search = self._whole
        parts = tuple(_unwrapped(subtree, search.covering) for subtree in lease.subtrees)
        search.mail.append(replace(lease, subtrees=parts))
        while self._best > radius:
            search.mail += self._recalls
            self._recalls = []
            if isinstance(outcome := self._advance(search), LeaseReturn):
                bound = min(subtree.bound for subtree in lease.subtrees)
                return [self._wrapped(part, radius, bound) for part in outcome.subtrees]
            yield
        self._whole = None  # Its agent is in mid-lease.
        return []

    def _witnesses_decide(self, radius: float) -> Job[bool]:
        """Cover the witnesses, who grow in number, until that covers all or proves impossible.

        Other workers cannot share in this, so it is given up if it takes long.
        """
        pairs = self._problem.n_customers * self._problem.n_sites
        until = self.work["operations"] + _WITNESS_OPERATIONS_PER_PAIR * pairs
        while self._best > radius and not self._witnesses.are_all:
            customers = self._witnesses.customers
            search = yield from self._new_search(radius, customers)
            search.mail.append(Lease(0, (search.covering.model.root(),), NEVER, "depth-first"))
            while (outcome := self._advance(search)) is None and self._best > radius:
                if self.work["operations"] > until:
                    return False
                yield
            if isinstance(outcome, LeaseReturn):
                if not outcome.subtrees:
                    self._least = yield from next_distance(self._problem, radius, customers)
                return not outcome.subtrees
            yield
        return self._best <= radius

    def _new_search(self, radius: float, customers: Ints) -> Job[_Search]:
        covering = yield from covering_at(self._problem, radius, customers)
        self.work["operations"] += covering.operations
        cover = covering.model.problem
        # Told of a cover with p + 1 sites, it looks only for those with p or fewer.
        mail: list[Message] = [Incumbent(~cover.forced_closed, self._problem.max_open + 1)]
        return _Search(covering, LOCATION.dual(cover, self._rng, **self._options), mail)

    def _advance(self, search: _Search) -> Incumbent | LeaseReturn | None:
        """One step, and the cover or the return that it ends in."""
        before, mail, search.mail = Counter(search.agent.work), search.mail, []
        messages = list(search.agent.step(mail))
        self.work += Counter(search.agent.work) - before
        for message in messages:
            if isinstance(message, Incumbent):
                solution = as_centers(self._problem, search.covering, message.solution)
                objective = self._witnesses.learn(solution, search.covering.radius)
                if objective < self._best:
                    self._best = objective
                    self._outbox.append(Incumbent(solution, objective))
            if isinstance(message, Incumbent | LeaseReturn):
                return message
        return None

    def _wrapped(self, part: Subtree, radius: float, bound: float) -> Subtree:
        header = _PART.pack(radius, part.bound, len(part.fixed))
        return Subtree(bound, self._fixed, header + part.fixed.tobytes() + part.state)


def _unwrapped(subtree: Subtree, covering: Covering) -> Subtree:
    if len(subtree.state) == _RADIUS.size:
        return covering.model.root()
    _, bound, sites = _PART.unpack_from(subtree.state)
    fixed = np.frombuffer(subtree.state, np.int8, sites, _PART.size)
    return Subtree(bound, fixed, subtree.state[_PART.size + sites :])

"""Bisection on the radius, for as long as the witnesses decide each trial quickly."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from coop.families.location.engines.center.covering import (
    Covering,
    Witnesses,
    covering_at,
    next_distance,
)
from coop.families.location.engines.center.model import just_below
from coop.families.location.engines.cover.dual import CertifyingCoverDual, table_dual
from coop.families.location.model.problem import FacilityLocation
from coop.families.location.settings import DualSettings
from coop.protocol.data.arrays import Ints
from coop.protocol.deadline import Resumable
from coop.protocol.wire.messages import Incumbent, Lease, LeaseReturn, Message
from coop.search.incumbent import IncumbentStore
from coop.search.proof.journal import Journal
from coop.search.tree.compiled import NEVER

# What one covering of the witnesses may take. A harder one is left to the tree that workers share.
_PROBE_OPERATIONS = 100_000_000
_PROBE_OPERATIONS_PER_PAIR = 60
# The last trial gets more, for each pair of the other customers: else they must all be covered.
_LAST_OPERATIONS_PER_PAIR = 300
# Radii within this share of one that was too hard are not probed.
_CLOSE = 0.003
# With a wider gap, the last trial is not worth beginning.
_WITHIN_REACH = 0.025
# Until then, a trial goes one part in so many of the way there, so that the bound keeps rising.
_STAGES = 3


@dataclass
class Trial:
    """A location agent at work on a covering."""

    covering: Covering
    agent: Any
    mail: list[Message]


class Bracket(IncumbentStore):
    """The interval that holds the optimal radius: from `least` to the incumbent's `objective`."""

    def __init__(
        self,
        problem: FacilityLocation,
        rng: np.random.Generator,
        options: Mapping[str, Any],
        certify: bool = False,
    ) -> None:
        super().__init__()
        self.least, self.journal = -math.inf, Journal() if certify else None
        self._problem, self._rng, self._settings = problem, rng, DualSettings(**options)
        self._witnesses = Witnesses(problem)
        self._hard: list[float] = []  # the radii that were given up

    def narrow(self) -> Resumable[None]:
        """Bisect until the bracket closes, or only hard trials are left."""
        while self.least < self.objective:
            if (radius := self._next_probe()) is not None:
                if not (yield from self._decide(radius, 0)):
                    self._hard.append(radius)
                continue
            others = self._problem.n_customers - len(self._witnesses.customers)
            if self._hard and not others:
                return
            extra = _LAST_OPERATIONS_PER_PAIR * others * self._problem.n_sites
            if not (yield from self._decide(just_below(self.objective), extra)):
                return

    def rule_out(self, radius: float, customers: Ints) -> Resumable[None]:
        """Raise the bound past a radius at which these customers have no cover."""
        self.least = max(self.least, (yield from next_distance(self._problem, radius, customers)))

    def next_trial(self) -> float:
        """The radius that ends the proof or, while that is far off, one that raises the bound."""
        size, last = abs(self.objective), just_below(self.objective)
        beyond = self.objective - self.least - _WITHIN_REACH * size
        return min(self.least + max(beyond / _STAGES, _CLOSE * size), last) if beyond > 0 else last

    def new_trial(self, radius: float, customers: Ints) -> Resumable[Trial]:
        covering = yield from covering_at(self._problem, radius, customers)
        self.counts["operations"] += covering.operations
        cover = covering.model.problem
        # Told of a cover with p + 1 sites, it looks only for those with p or fewer.
        mail: list[Message] = [Incumbent(~cover.forced_closed, self._problem.max_open + 1)]
        if self.journal:
            agent = CertifyingCoverDual(covering.model, self._rng, covering.customers, radius)
            return Trial(covering, agent, mail)
        return Trial(covering, table_dual(covering.model, self._rng, self._settings), mail)

    def advance(self, trial: Trial) -> Incumbent | LeaseReturn | None:
        """Step a trial's agent once. Returns the cover that it found, or its ended lease."""
        before, mail, trial.mail = Counter(trial.agent.work), trial.mail, []
        messages = list(trial.agent.step(mail))
        self.counts += Counter(trial.agent.work) - before
        for message in messages:
            if isinstance(message, Incumbent):
                self._witnesses.try_cover(message.solution, trial.covering.radius, self)
            if isinstance(message, Incumbent | LeaseReturn):
                return message
        return None

    def record(self, trial: Trial) -> None:
        """Move a trial's steps so far into the certificate."""
        if self.journal:
            self.journal.append(trial.agent.journal.hand_in())

    def _next_probe(self) -> float | None:
        """The middle of the wider stretch beside the hard radii; None if both are narrow."""
        hard = [radius for radius in self._hard if self.least <= radius < self.objective]
        low, high = min(hard, default=self.objective), max(hard, default=self.objective)
        below, above = low - self.least, self.objective - high
        close = _CLOSE * max(abs(self.least), abs(self.objective))
        if self.objective == math.inf or (self._hard and max(below, above) <= close):
            return None
        middle = self.least + below / 2 if below > above else high + above / 2
        return middle if middle < self.objective and middle not in hard else None

    def _decide(self, radius: float, extra_work: int) -> Resumable[bool]:
        """Decide a radius by covering ever more witnesses. False if that takes too long."""
        while self.objective > radius:
            customers = self._witnesses.customers
            trial = yield from self.new_trial(radius, customers)
            trial.mail.append(Lease(0, (trial.covering.model.root(),), NEVER, "depth-first"))
            by_size = _PROBE_OPERATIONS_PER_PAIR * len(customers) * self._problem.n_sites
            until = self.work["operations"] + _PROBE_OPERATIONS + by_size + extra_work
            while (outcome := self.advance(trial)) is None and self.objective > radius:
                if self.work["operations"] > until:
                    return False
                yield
            if isinstance(outcome, LeaseReturn):
                if not outcome.subtrees:
                    self.record(trial)
                    yield from self.rule_out(radius, customers)
                return not outcome.subtrees
            yield
        return True

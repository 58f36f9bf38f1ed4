"""The dual agent of p-center.

One deferred subtree stands for the whole problem, and its holder narrows down the radius alone.
If that gets hard, it adds the covering of all customers at one radius, whose tree the workers
share. By the time that the deferred one is lent again, that tree has been searched, and so either
the incumbent is within that radius or no solution is.
"""

import struct
from dataclasses import replace
from typing import Any

import numpy as np

from coop.families.location.engines.center.bracket import Bracket, Trial
from coop.families.location.engines.center.covering import Covering
from coop.families.location.engines.center.model import CenterModel
from coop.families.location.model.problem import forced_sites, table_of
from coop.families.location.model.reach import reach_of
from coop.families.location.model.thinning import thinned
from coop.protocol.data.arrays import CLOSED
from coop.protocol.deadline import Resumable
from coop.protocol.wire.messages import Lease, LeaseReturn, Recall, Subtree
from coop.search.tree.agent import DualAgent

# A subtree's state: the radius on trial and, for a part of its covering, that part's bound and
# number of sites, followed by its fixings and its own state.
_RADIUS = struct.Struct("<d")
_PART = struct.Struct("<ddq")


class CenterDual(DualAgent):
    def __init__(
        self,
        model: CenterModel,
        rng: np.random.Generator,
        certify: bool = False,
        **options: Any,
    ) -> None:
        problem = model.problem
        self._problem, self._bracket = problem, Bracket(problem, rng, options, certify)
        self._fixed = forced_sites(problem)
        self._everyone = np.arange(problem.n_customers)
        self._trial: Trial | None = None
        super().__init__(self._bracket, self._bracket.journal)

    def search(self, lease: Lease) -> Resumable[list[Subtree]]:
        return self._narrow(lease) if lease.subtrees[0].deferred else self._explore(lease)

    def _narrow(self, lease: Lease) -> Resumable[list[Subtree]]:
        """Work on the deferred subtree: narrow the bracket, and set the next shared trial."""
        bracket, [whole] = self._bracket, lease.subtrees
        reported = bracket.least = max(bracket.least, whole.bound)
        if not whole.state:
            for _ in bracket.narrow():
                if reported < bracket.least < bracket.objective:
                    self.report_bound(reported := bracket.least)
                yield
        elif (tried := _RADIUS.unpack(whole.state)[0]) < bracket.objective:
            yield from bracket.rule_out(tried, self._everyone)
        if bracket.least >= bracket.objective:
            return []
        state = _RADIUS.pack(bracket.next_trial())
        return [Subtree(bracket.least, self._fixed, state, deferred) for deferred in (False, True)]

    def _explore(self, lease: Lease) -> Resumable[list[Subtree]]:
        """Search parts of a shared trial's tree."""
        bracket, [radius] = self._bracket, _RADIUS.unpack_from(lease.subtrees[0].state)
        if bracket.objective <= radius:
            return []
        if self._trial is None or self._trial.covering.radius != radius:
            self._trial = yield from bracket.new_trial(radius, self._everyone)
        trial = self._trial
        parts = []
        for subtree in lease.subtrees:
            parts.append((yield from self._unwrapped(subtree, trial.covering)))
        trial.mail.append(replace(lease, subtrees=tuple(parts)))
        while bracket.objective > radius:
            trial.mail += [Recall(lease.number)] * self.recalled
            outcome = bracket.advance(trial)
            bracket.record(trial)
            if isinstance(outcome, LeaseReturn):
                bound = min(subtree.bound for subtree in lease.subtrees)
                return [self._wrapped(part, radius, bound) for part in outcome.subtrees]
            yield
        self._trial = None  # Its agent is in mid-lease.
        return []

    def _wrapped(self, part: Subtree, radius: float, bound: float) -> Subtree:
        """A subtree of a covering, as one of p-center."""
        header = _PART.pack(radius, part.bound, len(part.fixed))
        return Subtree(bound, self._fixed, header + part.fixed.tobytes() + part.state)

    def _unwrapped(self, subtree: Subtree, covering: Covering) -> Resumable[Subtree]:
        """A subtree of p-center, as one of the covering on trial."""
        if len(subtree.state) == _RADIUS.size:
            return covering.model.root()
        _, bound, sites = _PART.unpack_from(subtree.state)
        fixed = np.frombuffer(subtree.state, np.int8, sites, _PART.size)
        if sites < self._problem.n_sites:  # They are of the sites that are not dominated.
            reaches = yield from reach_of(table_of(self._problem), self._everyone, covering.radius)
            _, closed, _ = yield from thinned(reaches, self._problem)
            fixed, saved = np.full(len(closed), CLOSED, np.int8), fixed
            fixed[~closed] = saved
        return Subtree(bound, fixed, subtree.state[_PART.size + sites :])

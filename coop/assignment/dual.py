"""The dual agent: Lagrangian branch-and-bound on the subtrees that it is leased."""

from collections.abc import Iterator, Sequence

import numpy as np

from coop.assignment import nodes
from coop.assignment.explorer import Explorer
from coop.assignment.instance import as_objective
from coop.assignment.model import instance_of
from coop.assignment.polish import Polisher
from coop.assignment.problem import Assignment
from coop.assignment.rounds import Rounds
from coop.assignment.settings import RoundSettings
from coop.assignment.tree import SPENT
from coop.protocol.deadline import Job
from coop.protocol.messages import (
    Bound,
    GuideRequest,
    GuidingSolution,
    Incumbent,
    Lease,
    LeaseReturn,
    Message,
    Recall,
    Subtree,
)


class DualAgent:
    def __init__(
        self, problem: Assignment, rng: np.random.Generator, settings: RoundSettings
    ) -> None:
        self._explorer = explorer = Explorer(problem, instance_of(problem), settings)
        self._rounds = Rounds(explorer, settings.rising_target)
        self._polisher = Polisher(explorer, rng, settings)
        self._job: Job[Message] | None = None
        self._lease: int | None = None
        self._news: list[Message] = []

    @property
    def work(self) -> dict[str, int]:
        tally = self._explorer.space.tally
        return {
            "nodes": int(tally.nodes),
            "evaluations": int(tally.evaluations),
            "operations": self._explorer.operations + self._polisher.operations,
        }

    def step(self, inbox: Sequence[Message]) -> Iterator[Message]:
        explorer, found = self._explorer, self._explorer.found
        for message in inbox:
            self._read(message)
        if self._job:
            try:
                next(self._job)
            except StopIteration as done:
                self._job = None
                self._news.append(done.value)
        # The incumbent goes first: what follows was pruned against it.
        if explorer.found > found and explorer.incumbent is not None:
            yield Incumbent(explorer.incumbent, explorer.objective)
        news, self._news = self._news, []
        yield from news

    def _read(self, message: Message) -> None:
        explorer = self._explorer
        match message:
            case Incumbent(objective=float(objective)):
                explorer.learn(message.solution, objective)
            case GuideRequest():
                self._news.append(GuidingSolution(explorer.relaxed_solution()))
            case Lease():
                self._lease, self._job = message.number, self._work_on(message)
                explorer.lease_end = explorer.operations + message.budget
            case Recall() if message.number == self._lease:
                explorer.lease_end = 0

    def _work_on(self, lease: Lease) -> Job[Message]:
        explorer, stack, first = self._explorer, self._explorer.space.stack, lease.subtrees[0]
        later: list[Subtree] = []
        if first.deferred or not first.state:
            part, rest = yield from self._rounds.open_next(first)
            parts, later = [part] if part else [], [rest] if rest else []
            if part:
                self._news.append(Bound(as_objective(explorer.instance, part.bound), lease.number))
        else:
            parts = list(map(nodes.as_part, lease.subtrees))
        for part in reversed(parts):
            nodes.push(stack, part)
        while parts:
            began, outcome = explorer.operations, explorer.advance()
            self._rounds.work[parts[0].target] += explorer.operations - began
            if outcome == SPENT:
                break
            yield
            yield from self._polisher.when_due()
        left = [nodes.part_at(stack, slot) for slot in nodes.live_slots(stack, explorer.cutoff)]
        explorer.clear()
        subtrees = [nodes.as_subtree(explorer.instance, part) for part in left]
        return LeaseReturn(lease.number, (*subtrees, *later))

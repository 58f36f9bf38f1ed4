"""The dual agent: Lagrangian branch-and-bound on the subtrees that it is leased."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from coop.location import nodes
from coop.location.explorer import Explorer
from coop.location.model import instance_of
from coop.location.problem import FacilityLocation
from coop.location.root import settle_root
from coop.location.settings import DualSettings
from coop.protocol.arrays import FREE, Fixings, Ints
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
)


class DualAgent:
    def __init__(self, problem: FacilityLocation, rng: np.random.Generator, **options: Any) -> None:
        self._settings = DualSettings(**options)
        self._explorer = Explorer(problem, instance_of(problem), rng, self._settings)
        self._space = self._explorer.space
        self._known: Fixings = np.full(problem.n_sites, FREE, np.int8)
        self._lease: Lease | None = None
        self._guide_wanted = False
        self._reported_bound = -np.inf
        self._reported_fixed = self._known
        self._next_partial = 0  # in nodes

    @property
    def work(self) -> dict[str, int]:
        tally = self._space.tally
        return {
            "nodes": int(tally.nodes),
            "evaluations": int(tally.evaluations),
            "cached_cuts": int(tally.recalled),
            "operations": self._explorer.operations,
        }

    def step(self, inbox: Sequence[Message]) -> Iterator[Message]:
        for message in inbox:
            self._read(message)
        if (lease := self._lease) is None:
            return
        space, best = self._space, self._space.best
        found = best.state.found
        over = next(self._job, True)

        # The incumbent goes first: what follows was pruned against it.
        if best.state.found > found:
            self._next_partial = 0
            yield Incumbent(best.solution, float(best.state.objective))
        if self._guide_wanted:
            self._guide_wanted = False
            yield GuidingSolution(space.relaxation.primal > 0)
        live = nodes.live_slots(space.stack, best.state.cutoff)
        if over or live.size == 0:
            yield self._return(lease, live)
        else:
            yield from self._report(lease, live)

    def _read(self, message: Message) -> None:
        match message:
            case Incumbent(objective=float(objective)) if self._explorer.learn(
                message.solution, objective
            ):
                self._next_partial = 0
            case PartialSolution():
                self._known = message.fixed
            case GuideRequest():
                self._guide_wanted = True
            case Lease():
                self._lease, self._job = message, self._work_on(message)
                self._explorer.lease_end = self._explorer.operations + message.budget
                self._reported_bound = min(subtree.bound for subtree in message.subtrees)
                self._reported_fixed = self._known
            case Recall() if self._lease and message.number == self._lease.number:
                self._explorer.lease_end = 0

    def _work_on(self, lease: Lease) -> Job[None]:
        explorer, stack, root = self._explorer, self._space.stack, lease.subtrees[0]
        if root.state:
            for subtree in reversed(lease.subtrees):
                nodes.push_subtree(stack, subtree)
            fixed = stack.fixed[: stack.state.height]
            np.copyto(fixed, self._known, where=fixed == FREE)
        else:
            fixed = np.where(root.fixed == FREE, self._known, root.fixed)
            yield from settle_root(explorer, root.bound, fixed)
        yield from explorer.branch(lease.search)

    def _return(self, lease: Lease, live: Ints) -> LeaseReturn:
        stack = self._space.stack
        unfinished = tuple(nodes.as_subtree(stack, slot) for slot in live.tolist())
        self._lease = None
        stack.state.height = 0
        self._space.tally.in_node = False
        return LeaseReturn(lease.number, unfinished)

    def _report(self, lease: Lease, live: Ints) -> Iterator[Message]:
        """What has become known of the whole lease."""
        stack, tally = self._space.stack, self._space.tally
        bound = float(stack.nodes["bound"][live].min())
        # Smaller gains are not worth a message: they come with the lease's return.
        if bound > self._reported_bound + 0.01 * (self._space.best.state.cutoff - bound):
            self._reported_bound = bound
            yield Bound(bound, lease.number)
        if tally.nodes >= self._next_partial:
            self._next_partial = tally.nodes + min(
                self._settings.partial_interval, tally.nodes // 2
            )
            fixed = stack.fixed[live]
            shared = np.where((fixed == fixed[0]).all(axis=0), fixed[0], FREE)
            if not np.array_equal(shared, self._reported_fixed):
                self._reported_fixed = shared
                yield PartialSolution(shared, lease.number)

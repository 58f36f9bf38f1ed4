"""The dual agent: Lagrangian branch-and-bound on the subtrees that it is leased."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from coop.location import nodes
from coop.location.ascent import ascend
from coop.location.model import instance_of
from coop.location.problem import FacilityLocation
from coop.location.rounding import cutoff_for
from coop.location.settings import DualSettings
from coop.location.tree import explore
from coop.location.workspace import new_workspace, operations
from coop.protocol.arrays import FREE, Fixings, Ints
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

# Steps start short, so that the scheduler's early ratios hold, and grow to some 25 ms.
_STEP_OPERATIONS = (200_000, 20_000_000)
_DIVE_SHARE = {"best-first": 0.0, "plunge": 0.1, "depth-first": np.inf}


class DualAgent:
    def __init__(self, problem: FacilityLocation, rng: np.random.Generator, **options: Any) -> None:
        self._settings = DualSettings(**options)
        self._instance = instance_of(problem)
        self._space = new_workspace(self._instance, self._settings)
        self._known: Fixings = np.full(problem.n_sites, FREE, np.int8)
        self._lease: Lease | None = None
        self._lease_end = 0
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
            "operations": int(operations(self._space)),
        }

    def step(self, inbox: Sequence[Message]) -> Iterator[Message]:
        for message in inbox:
            self._read(message)
        if (lease := self._lease) is None:
            return
        space, best = self._space, self._space.best
        found, done = best.state.found, int(operations(space))
        shortest, longest = _STEP_OPERATIONS
        pause_at = done + min(max(done // 2, shortest), longest)
        over = explore(space, self._instance, pause_at, self._lease_end, _DIVE_SHARE[lease.search])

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
        best = self._space.best.state
        match message:
            case Incumbent(objective=float(objective)) if objective < best.objective:
                best.objective = objective
                best.cutoff = cutoff_for(objective, self._instance.granularity)
                self._next_partial = 0
            case PartialSolution():
                self._known = message.fixed
            case GuideRequest():
                self._guide_wanted = True
            case Lease():
                self._take(message)
            case Recall() if self._lease and message.number == self._lease.number:
                self._lease_end = 0

    def _take(self, lease: Lease) -> None:
        self._lease = lease
        self._lease_end = int(operations(self._space)) + lease.budget
        self._reported_bound = min(subtree.bound for subtree in lease.subtrees)
        self._reported_fixed = self._known
        stack = self._space.stack
        for subtree in reversed(lease.subtrees):
            if subtree.state:
                nodes.push_subtree(stack, subtree)
            else:
                self._push_root(subtree)
        fixed = stack.fixed[: stack.state.height]
        np.copyto(fixed, self._known, where=fixed == FREE)

    def _push_root(self, root: Subtree) -> None:
        instance = self._instance
        multipliers = np.zeros(len(instance.cheapest))
        ascend(instance, multipliers, np.zeros(len(instance.opening)), _STEP_OPERATIONS[1])
        # Only a first guess at the scale of the multipliers: the bundle method corrects it.
        scale = (multipliers - instance.cheapest).mean()
        step = 0.02 * (scale or 0.1 * (instance.ceiling - instance.floor) / len(multipliers))
        node = (root.bound, step, instance.min_open, instance.max_open, 0)
        nodes.push(self._space.stack, root.fixed, multipliers, node)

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

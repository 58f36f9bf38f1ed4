"""The dual agent of branch-and-bound: from a lease to a stack of nodes, and back."""

import contextlib
import math
from abc import abstractmethod
from collections.abc import Callable, Iterator

import numpy as np

from coop.protocol.data.arrays import FREE, Array, Fixings, Ints
from coop.protocol.deadline import Resumable
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import Lease, Subtree
from coop.search.incumbent import IncumbentStore
from coop.search.proof.journal import Journal
from coop.search.tree.agent import DualAgent
from coop.search.tree.stack import NodeStack

NEVER = 2**62  # in operations
# A bound that gains less than this share of the gap is not worth a message: it comes with the
# lease's return.
_WORTH_REPORTING = 0.01


class Explorer(IncumbentStore):
    """An incumbent store with a stack of open nodes, on which a subclass runs its node loop."""

    def __init__(
        self, stack: NodeStack, cost: Callable[[Array], float], journal: Journal | None = None
    ) -> None:
        super().__init__()
        self.stack, self._cost, self.journal = stack, cost, journal
        self.lease_end = NEVER  # Past so many operations, it stops once it has two nodes to share.

    @property
    def operations(self) -> int:
        return self.work["operations"]

    @property
    def cutoff(self) -> float:
        """The bound above which a node holds nothing better."""
        return self.objective

    def offer(self, solution: Array) -> None:
        """Cost a solution that was found here, and keep it if it is feasible and the best."""
        with contextlib.suppress(InputError):
            self.keep(solution, self._cost(solution))

    def clear(self) -> None:
        self.stack.state.height = 0


def step_end(operations: int, shortest: int, longest: int) -> int:
    """Where a step ends. Steps start short, so that the scheduler's early ratios hold, and grow."""
    return operations + min(max(operations // 2, shortest), longest)


class TreeAgent(DualAgent):
    def __init__(self, explorer: Explorer, partial_interval: int = 250) -> None:
        super().__init__(explorer, explorer.journal)
        self._tree = explorer
        self._partial_interval = partial_interval
        self._next_partial = 0, math.nan  # in nodes, and the cutoff when that was set
        self._reported_bound, self._reported_fixed = -math.inf, self.known

    @abstractmethod
    def enter(self, lease: Lease) -> Resumable[list[Subtree]]:
        """Put the lease's nodes on the stack. Returns any subtrees that are to go back unopened."""

    @abstractmethod
    def explore(self, lease: Lease) -> Iterator[None]:
        """Bound, fix and branch, until the stack is empty or full or the lease is spent."""

    @abstractmethod
    def subtree_at(self, slot: int) -> Subtree: ...

    def as_objective(self, bound: float) -> float:
        """Convert a bound from the scale in which the stack holds it."""
        return bound

    def live_slots(self) -> Ints:
        """The nodes that may still hold a better solution."""
        stack = self._tree.stack
        return np.flatnonzero(~(stack.nodes["bound"][: stack.state.height] > self._tree.cutoff))

    def with_known(self, fixed: Fixings) -> Fixings:
        """These fixings, with those added that hold in every better solution."""
        return fixed if self.known is None else np.where(fixed == FREE, self.known, fixed)

    def search(self, lease: Lease) -> Resumable[list[Subtree]]:
        tree = self._tree
        tree.lease_end = tree.operations + lease.budget
        self._reported_bound = min(subtree.bound for subtree in lease.subtrees)
        self._reported_fixed = self.known
        for slot, subtree in enumerate(reversed(lease.subtrees)):
            if self.journal and subtree.state and not subtree.deferred:
                self.journal.take(slot, subtree)
        unopened, steps = (yield from self.enter(lease)), self.explore(lease)
        while True:
            tree.lease_end *= not self.recalled
            over, live = next(steps, True), self.live_slots()
            if over or not live.size:
                break
            self.report(live)
            yield
        left = [self.subtree_at(slot) for slot in live.tolist()]
        if self.journal:
            for slot, subtree in zip(live.tolist(), left, strict=True):
                self.journal.park(slot, subtree)
        tree.clear()
        return left + unopened

    def report(self, live: Ints) -> None:
        """Send what has become known of the whole lease: its bound, and its shared fixings."""
        stack, cutoff, nodes = self._tree.stack, self._tree.cutoff, self.work["nodes"]
        bound = self.as_objective(float(stack.nodes["bound"][live].min()))
        if bound > self._reported_bound + _WORTH_REPORTING * (self.as_objective(cutoff) - bound):
            self._reported_bound = bound
            self.report_bound(bound)
        if nodes >= self._next_partial[0] or cutoff != self._next_partial[1]:
            self._next_partial = nodes + min(self._partial_interval, nodes // 2), cutoff
            fixed = stack.fixed[live]
            shared = np.where((fixed == fixed[0]).all(axis=0), fixed[0], FREE)
            if (shared != (FREE if self._reported_fixed is None else self._reported_fixed)).any():
                self._reported_fixed = shared
                self.report_fixings(shared)

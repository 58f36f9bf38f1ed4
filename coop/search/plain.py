"""Branch-and-bound without kernels. A family supplies how to bound, fix and branch a node."""

import contextlib
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from coop.protocol.agent import Model
from coop.protocol.arrays import Array, Fixings, Floats
from coop.protocol.deadline import Job
from coop.protocol.errors import InputError
from coop.protocol.messages import Incumbent, Lease, Subtree
from coop.search.stack import new_stack, push
from coop.search.tree import NEVER, TreeAgent, step_end

_STEP_OPERATIONS = (1_000_000, 30_000_000)
_NODE_OPERATIONS = 50_000  # what Python spends on one, at the least


class _Node:
    bound: float


class PlainExplorer:
    def __init__(self, model: Model, constraints: int) -> None:
        self.stack = new_stack(_Node, model.root().fixed, constraints)
        self.work = Counter(nodes=0, operations=0)
        self.lease_end = NEVER
        self.cutoff = model.cutoff(None)
        self.objective = np.inf
        self._model = model
        self._found: Incumbent | None = None

    @property
    def operations(self) -> int:
        return self.work["operations"]

    def learn(self, solution: Array, objective: float) -> bool:
        if better := objective < self.objective:
            self.objective, self.cutoff = objective, self._model.cutoff(objective)
        return better

    def offer(self, solution: Array) -> None:
        """A solution found here, which may be infeasible."""
        with contextlib.suppress(InputError):
            if self.learn(*(appraised := self._model.appraise(solution))):
                self._found = Incumbent(*appraised)

    def improvement(self) -> Incumbent | None:
        found, self._found = self._found, None
        return found

    def relaxed_solution(self) -> None:
        return None

    def clear(self) -> None:
        self.stack.state.height = 0


class PlainAgent(TreeAgent):
    """Searches depth first. Each method may change the arrays that it is given."""

    def __init__(self, model: Model, multipliers: Sequence[float] | Floats = ()) -> None:
        """`multipliers` are the root's. Every other node starts with its parent's."""
        self.explorer = PlainExplorer(model, len(multipliers))
        self._first_multipliers = np.array(multipliers, np.float64)
        super().__init__(self.explorer)

    @abstractmethod
    def bound(self, fixed: Fixings, multipliers: Floats) -> float:
        """No solution with these values costs less. Offer any that you come across."""

    def fix(self, fixed: Fixings) -> None:
        """Fix further variables, as far as that loses no solution within the cutoff."""

    @abstractmethod
    def branch(self, fixed: Fixings) -> Sequence[Fixings]:
        """The node's parts, the most promising last; none once its best solution is offered."""

    def enter(self, lease: Lease) -> Job[list[Subtree]]:
        for subtree in reversed(lease.subtrees):
            own = np.frombuffer(subtree.state, "<f8") if subtree.state else self._first_multipliers
            push(self.explorer.stack, (subtree.bound,), self.with_known(subtree.fixed), own)
        yield from ()
        return []

    def explore(self, lease: Lease) -> Iterator[None]:
        explorer, stack, pause_at = self.explorer, self.explorer.stack, 0
        while height := stack.state.height:
            if height > 1 and explorer.operations >= explorer.lease_end:
                return
            stack.state.height = top = height - 1
            bound, fixed = stack.nodes[top]["bound"], stack.fixed[top].copy()
            multipliers = stack.multipliers[top].copy()
            if bound <= explorer.cutoff:
                explorer.work.update(nodes=1, operations=_NODE_OPERATIONS)
                bound = max(bound, self.bound(fixed, multipliers))
            if bound <= explorer.cutoff:
                self.fix(fixed)
                for part in self.branch(fixed):
                    push(stack, (bound,), part, multipliers)
            if 2 * stack.state.height > len(stack.nodes):
                return
            if explorer.operations >= pause_at:
                pause_at = step_end(explorer.operations, *_STEP_OPERATIONS)
                yield

    def subtree_at(self, slot: int) -> Subtree:
        stack = self.explorer.stack
        state = stack.multipliers[slot].astype("<f8").tobytes()
        return Subtree(stack.nodes[slot]["bound"], stack.fixed[slot], state)

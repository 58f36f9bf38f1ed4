"""Branch-and-bound without kernels. A family supplies how to bound, fix and branch a node."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from coop.protocol.contracts.agent import Model
from coop.protocol.data.arrays import Fixings, Floats
from coop.protocol.deadline import Resumable
from coop.protocol.wire.messages import Lease, Subtree
from coop.search.tree.compiled import Explorer, TreeAgent, step_end
from coop.search.tree.stack import new_stack, push

_STEP_OPERATIONS = (1_000_000, 30_000_000)
_NODE_OPERATIONS = 50_000  # what Python spends on one, at the least


class _Node:
    bound: float


class PlainExplorer(Explorer):
    def __init__(self, model: Model, constraints: int) -> None:
        stack = new_stack(_Node, model.root().fixed, constraints)
        super().__init__(stack, lambda solution: model.appraise(solution)[1])
        self.counts.update(nodes=0, operations=0)
        self._model = model

    @property
    def cutoff(self) -> float:
        return self._model.cutoff(None if self.incumbent is None else self.objective)


class PlainAgent(TreeAgent):
    """A dual agent that searches depth first. Its methods may change the arrays they are given."""

    def __init__(self, model: Model, multipliers: Sequence[float] | Floats = ()) -> None:
        """Start the root from these multipliers. Every other node starts with its parent's."""
        self.explorer = PlainExplorer(model, len(multipliers))
        self._first_multipliers = np.array(multipliers, np.float64)
        super().__init__(self.explorer)

    @abstractmethod
    def bound(self, fixed: Fixings, multipliers: Floats) -> float:
        """A lower bound on the solutions with these values. Offer any that you come across."""

    def fix(self, fixed: Fixings) -> None:
        """Fix further variables, as far as that loses no solution within the cutoff."""

    @abstractmethod
    def branch(self, fixed: Fixings) -> Sequence[Fixings]:
        """The node's parts, the most promising last; none once its best solution is offered."""

    def enter(self, lease: Lease) -> Resumable[list[Subtree]]:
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
                explorer.counts.update(nodes=1, operations=_NODE_OPERATIONS)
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

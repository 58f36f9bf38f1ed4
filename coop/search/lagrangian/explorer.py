"""Runs an engine's node loop from Python, a step at a time."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic

from coop.protocol.data.arrays import Array
from coop.search.jit.kernels import current, paced
from coop.search.lagrangian.node_loop import Instance, NodeLoop, Space
from coop.search.proof.journal import Journal
from coop.search.tree.compiled import NEVER, Explorer, step_end

PLUNGE_EVALUATIONS = 200  # Many short dives find solutions early.
# A neighbourhood grows by this factor once it is searched to the end. When it is not, it shrinks by
# so many such factors, and so it settles where three searches in four end.
_GROWTH, _SETBACK = 1.04, 3
_SMALLEST_NEIGHBOURHOOD = 2


class LagrangianExplorer(Explorer, ABC, Generic[Space, Instance]):
    """A search on one workspace. A subclass attends to whatever its loop returns for."""

    step_operations = (300_000, 20_000_000)  # the least and the most: up to some 30 ms

    def __init__(
        self,
        loop: NodeLoop[Space, Instance],
        space: Space,
        instance: Instance,
        cost: Callable[[Array], float],
        journal: Journal | None = None,
    ) -> None:
        super().__init__(space.stack, cost, journal)
        self._loop, self.space, self.instance = loop, space, instance

    @property
    @abstractmethod
    def operations(self) -> int: ...

    @property
    def work(self) -> dict[str, int]:
        nodes, evaluations = int(self.space.tally.nodes), int(self.space.tally.evaluations)
        return {"nodes": nodes, "evaluations": evaluations, "operations": self.operations}

    def charge(self, operations: int) -> None:
        """Count work that was done outside the loop."""
        self.space.tally.work += operations

    def clear(self) -> None:
        super().clear()
        self.space.tally.in_node = False

    def next_pause(self, until: int = NEVER) -> int:
        """The operations at which a step that begins now is to end."""
        return min(step_end(self.operations, *map(paced, self.step_operations)), until)

    def run_loop(self, pause_at: int, dive: int = NEVER, unseen: int = 0) -> int:
        """Call the loop once. `unseen` is the part of `operations` that it does not count."""
        limits = pause_at - unseen, self.lease_end - unseen
        outcome = current(self._loop)(self.space, self.instance, *limits, dive)
        if self.journal:
            self.journal.empty_writer()
        return outcome


def dive_for(order: str, plunge: int = PLUNGE_EVALUATIONS) -> int:
    """The least length of a dive, in evaluations, for a lease's order of search."""
    return {"best-first": -1, "plunge": plunge, "depth-first": NEVER}[order]


def resized(size: float, exhausted: bool, largest: int) -> float:
    """The size of a large neighbourhood search's next neighbourhood, from how the last went."""
    growth = _GROWTH ** (1 if exhausted else -_SETBACK)
    return min(max(size * growth, _SMALLEST_NEIGHBOURHOOD), largest)

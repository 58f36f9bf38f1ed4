"""The node loop of Lagrangian branch-and-bound, which each engine compiles with its own routines.

It works on the top node of the stack, one evaluation at a time, and keeps its place in the tally.
So it can pause after any evaluation, and whatever needs Python is done between its calls.
"""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from coop.protocol.wire.certificate import Step
from coop.search.jit.kernels import kernel, routine
from coop.search.lagrangian.bounding import Tally
from coop.search.proof.writer import ProofWriter, is_full, write_plain, write_step
from coop.search.tree.stack import NodeStack, lift_best, top_slot

# Why the loop returns: the step is over, or the tally has news; the lease is over; the top node
# needs the explorer.
PAUSED, SPENT, HELD = range(3)
# How a node begins: with its bundle method; with nothing left to do; by needing the explorer.
BOUNDING, SETTLED, BLOCKED = range(3)


class Workspace(Protocol):
    """The part of an engine's workspace that the loop itself uses."""

    @property
    def tally(self) -> Tally: ...

    @property
    def stack(self) -> NodeStack: ...

    @property
    def writer(self) -> ProofWriter: ...


Space = TypeVar("Space", bound=Workspace)
Instance = TypeVar("Instance")
NodeLoop = Callable[[Space, Instance, int, int, int], int]


@routine
def _never(space: Any) -> bool:
    return False


def node_loop(
    *,
    begin_node: Callable[[Space, Instance], int],
    raise_bound: Callable[[Space, Instance], bool],
    finish_node: Callable[[Space, Instance], bool],
    is_pruned: Callable[[Space], bool],
    operations: Callable[[Space], int],
    spare_slots: int,
    is_pinned: Callable[[Space], bool] = _never,
    finish_at_once: bool = False,
) -> NodeLoop[Space, Instance]:
    """Make an engine's kernel from its routines, which all act on the top node.

    begin_node      sets it up, and returns BOUNDING, SETTLED or BLOCKED
    raise_bound     makes one iteration of the bundle method, and says if another is to follow
    finish_node     drops, narrows or splits it; or returns False, to hold it for the explorer
    is_pruned       says if its bound has passed the cutoff
    operations      counts all the work so far
    spare_slots     of the stack, that one node may need
    is_pinned       says if it must come next, and may not go back with the lease
    finish_at_once  allows no pause between its last iteration and its end
    """

    def explore(space: Space, instance: Instance, pause_at: int, lease_end: int, dive: int) -> int:
        """Work on the stack until the operations reach `pause_at`.

        A lease that is past `lease_end` goes back between two nodes, and only once it is split.
        """
        stack, tally = space.stack, space.tally
        while stack.state.height > 0:
            has_news = tally.found or tally.averaged or is_full(space.writer)
            if has_news or operations(space) >= pause_at:
                return PAUSED
            if not tally.in_node:
                pinned = is_pinned(space)
                spent = operations(space) >= lease_end and stack.state.height > 1 and not pinned
                if spent or stack.state.height + spare_slots > len(stack.nodes):
                    return SPENT
                if not pinned:
                    _choose_next(stack, tally, space.writer, dive)
                begun = begin_node(space, instance)
                if begun == BLOCKED:
                    return HELD
                if begun == SETTLED:
                    if not is_pruned(space):
                        write_plain(space.writer, top_slot(stack))
                    stack.state.height -= 1
                tally.in_node, tally.bounded = begun == BOUNDING, False
                continue
            if not tally.bounded:
                tally.bounded = not raise_bound(space, instance)
                if not (tally.bounded and finish_at_once):
                    continue
            tally.in_node = False
            if not finish_node(space, instance):
                return HELD
        return SPENT

    # The cache names its files after the kernel, and each engine needs its own.
    explore.__qualname__ = f"{finish_node.__module__}.explore"
    return kernel(explore)


@routine
def _choose_next(stack: NodeStack, tally: Tally, writer: ProofWriter, dive: int) -> None:
    """Bring the node of least bound to the top, at the first dead end after `dive` evaluations.

    If `dive` is negative it does so every time. It borrows a slot of the stack.
    """
    ended = stack.state.height < tally.height and tally.evaluations - tally.dive_start >= dive
    tally.height = stack.state.height
    if ended or dive < 0:
        tally.dive_start = tally.evaluations
        slot = lift_best(stack)
        if slot != top_slot(stack):
            write_step(writer, Step.SWAP, slot, (top_slot(stack),))

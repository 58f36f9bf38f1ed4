"""The branch-and-bound loop."""

from coop.families.location.engines.uncapacitated.presolve.instance import Instance
from coop.families.location.engines.uncapacitated.tree.bounding import (
    BOUNDING,
    CRAMPED,
    SETTLED,
    begin_node,
    raise_bound,
)
from coop.families.location.engines.uncapacitated.tree.branching import finish_node
from coop.families.location.engines.uncapacitated.tree.workspace import Workspace, operations
from coop.protocol.wire.certificate import Step
from coop.search.jit.kernels import kernel
from coop.search.proof.writer import is_full, write_plain, write_step
from coop.search.tree.stack import choose_next, top_node, top_slot

# Why `explore` returns: the step is over; the lease is; the top node needs the agent.
PAUSED, SPENT, HELD = range(3)

# A split pushes two nodes at most, and choose_next borrows one slot.
_SPARE_SLOTS = 3


@kernel
def explore(space: Workspace, instance: Instance, pause_at: int, lease_end: int, dive: int) -> int:
    """Work on the stack until the operations reach `pause_at`.

    A lease that is past `lease_end` goes back between two nodes, and only once it has been split.
    """
    stack, tally = space.stack, space.tally
    while stack.state.height > 0:
        if operations(space) >= pause_at or is_full(space.writer):
            return PAUSED
        if not tally.in_node:
            scouting = top_node(stack).scout
            spent = operations(space) >= lease_end and stack.state.height > 1 and not scouting
            if spent or stack.state.height + _SPARE_SLOTS > len(stack.nodes):
                return SPENT
            if not scouting:
                slot = choose_next(stack, tally, dive)
                if slot != top_slot(stack):
                    write_step(space.writer, Step.SWAP, slot, (top_slot(stack),))
            begun = begin_node(space, instance)
            if begun == SETTLED and not top_node(stack).bound > space.best.state.cutoff:
                write_plain(space.writer, top_slot(stack))
            if begun == CRAMPED:
                return HELD
            tally.in_node = begun == BOUNDING
            stack.state.height -= not tally.in_node
        elif not raise_bound(space, instance):
            tally.in_node = False
            if not finish_node(space, instance):
                return HELD
    return SPENT

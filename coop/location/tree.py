"""The branch-and-bound loop."""

from coop.location.bounding import begin_node, raise_bound
from coop.location.branching import finish_node
from coop.location.instance import Instance
from coop.location.nodes import lift_best, top_node
from coop.location.workspace import Workspace, operations
from coop.search.jit import kernel

# A split pushes two nodes at most, and lift_best borrows one slot.
_SPARE_SLOTS = 3


@kernel
def explore(
    space: Workspace, instance: Instance, pause_at: int, lease_end: int, dive_share: float
) -> bool:
    """Work on the stack until the operations reach `pause_at`. Is it time to return the lease?

    A lease that is past `lease_end` goes back between two nodes, and only once it has been split.
    A dive lasts for `dive_share` of the evaluations so far; then the best node is taken up.
    """
    stack, tally = space.stack, space.tally
    while stack.state.height > 0:
        if operations(space) >= pause_at:
            return False
        if not tally.in_node:
            scouting = top_node(stack).scout
            spent = operations(space) >= lease_end and stack.state.height > 1 and not scouting
            if spent or stack.state.height + _SPARE_SLOTS > len(stack.nodes):
                return True
            if (
                tally.evaluations - tally.dive_start >= dive_share * tally.dive_start
                and not scouting
            ):
                lift_best(stack)
                tally.dive_start = tally.evaluations
            tally.in_node = begin_node(space, instance)
            if not tally.in_node:
                stack.state.height -= 1
        elif not raise_bound(space, instance):
            tally.in_node = False
            finish_node(space, instance)
    return True

"""The branch-and-bound loop."""

from coop.families.assignment.dual.bounding import begin_node, cutoff_at, raise_bound
from coop.families.assignment.dual.branching import price_pairs, split_node
from coop.families.assignment.dual.workspace import Workspace, operations
from coop.families.assignment.presolve.instance import Instance
from coop.search.jit import kernel
from coop.search.stack import top_node

# Why `explore` returns: the step is over or there is a candidate; the lease is over; the top node
# has its bound and its pairs their rises, and the agent wants to see that.
PAUSED, SPENT, HELD = range(3)


@kernel
def explore(space: Workspace, instance: Instance, pause_at: int, lease_end: int, hold: bool) -> int:
    """Work on the stack, depth first, until the operations reach `pause_at`.

    A lease that is past `lease_end` goes back between two nodes, and only once it has been split.
    """
    stack, tally = space.stack, space.tally
    while stack.state.height > 0:
        if tally.found or operations(space) >= pause_at:
            return PAUSED
        if not tally.in_node:
            spent = operations(space) >= lease_end and stack.state.height > 1
            if spent or stack.state.height == len(stack.nodes):
                return SPENT
            tally.in_node, tally.bounded = begin_node(space, instance), False
            stack.state.height -= not tally.in_node
        elif not tally.bounded:
            tally.bounded = not raise_bound(space, instance)
        else:
            tally.in_node = False
            if top_node(stack).bound > cutoff_at(tally, top_node(stack)):
                stack.state.height -= 1
                continue
            price_pairs(space, instance)
            if hold:
                return HELD
            split_node(space)
    return SPENT

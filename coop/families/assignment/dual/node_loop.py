"""The branch-and-bound loop."""

import numpy as np

from coop.families.assignment.dual.bounding import begin_node, cutoff_at, raise_bound
from coop.families.assignment.dual.branching import price_pairs, record_bound, split_node
from coop.families.assignment.dual.recording import prune_on_grid
from coop.families.assignment.dual.workspace import Workspace, operations
from coop.families.assignment.presolve.instance import Instance
from coop.search.jit.kernels import kernel, routine
from coop.search.proof.writer import is_full, write_plain
from coop.search.tree.stack import top_node, top_slot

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
        if tally.found or operations(space) >= pause_at or is_full(space.writer):
            return PAUSED
        if not tally.in_node:
            spent = operations(space) >= lease_end and stack.state.height > 1
            if spent or stack.state.height == len(stack.nodes):
                return SPENT
            tally.in_node, tally.bounded = begin_node(space, instance), False
            if not (tally.in_node or _is_pruned(space)):
                write_plain(space.writer, top_slot(stack))
            stack.state.height -= not tally.in_node
        elif not tally.bounded:
            tally.bounded = not raise_bound(space, instance)
        else:
            tally.in_node = False
            if space.writer.state.on and not _is_pruned(space) and prune_on_grid(space, instance):
                record_bound(space, np.inf)
            if _is_pruned(space):
                stack.state.height -= 1
                continue
            price_pairs(space, instance)
            if hold:
                if space.writer.state.on:
                    record_bound(space, np.inf)
                return HELD
            split_node(space)
    return SPENT


@routine
def _is_pruned(space: Workspace) -> bool:
    node = top_node(space.stack)
    return bool(node.bound > cutoff_at(space.tally, node))

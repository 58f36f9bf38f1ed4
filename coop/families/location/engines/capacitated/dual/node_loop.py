"""The branch-and-bound loop."""

from coop.families.location.engines.capacitated.dual.bounding import begin_node, raise_bound
from coop.families.location.engines.capacitated.dual.branching import finish_node
from coop.families.location.engines.capacitated.dual.pseudocosts import note_rise
from coop.families.location.engines.capacitated.dual.workspace import (
    Workspace,
    core_arrays,
    count_variables,
    operations,
)
from coop.families.location.engines.capacitated.presolve.instance import Instance
from coop.search.jit.kernels import kernel, routine
from coop.search.lagrangian.bundle import Bundle, average_primal
from coop.search.tree.stack import choose_next, top_node, top_slot

# Why `explore` returns: the step is over, or the agent has something to look at; the lease is
# over; the top node has no free site, and is a transportation problem.
PAUSED, SPENT, LEAF = range(3)

# A split pushes one node, and choose_next borrows a slot.
_SPARE_SLOTS = 2
_ROOT_AVERAGE_INTERVAL = 16  # in iterations


@kernel
def explore(space: Workspace, instance: Instance, pause_at: int, lease_end: int, dive: int) -> int:
    """Work on the stack until the operations reach `pause_at`.

    A lease that is past `lease_end` goes back between two nodes, and only once it has been split.
    """
    stack, tally = space.stack, space.tally
    while stack.state.height > 0:
        if tally.found or tally.averaged or operations(space) >= pause_at:
            return PAUSED
        if not tally.in_node:
            spent = operations(space) >= lease_end and stack.state.height > 1
            if spent or stack.state.height + _SPARE_SLOTS > len(stack.nodes):
                return SPENT
            choose_next(stack, tally, dive)
            tally.in_node, tally.bounded = begin_node(space, instance), False
            stack.state.height -= not tally.in_node
        elif not tally.bounded:
            tally.bounded = not raise_bound(space, instance)
            _take_stock(space)
        else:
            tally.in_node = False
            note_rise(
                space.history,
                top_node(stack),
                space.stack.fixed[top_slot(space.stack)],
                tally.cutoff,
            )
            if top_node(stack).bound > tally.cutoff:
                stack.state.height -= 1
            elif not instance.single_source and space.relaxation.selection.state.n_free == 0:
                return LEAF
            else:
                finish_node(space, instance)
    return SPENT


@routine
def _take_stock(space: Workspace) -> None:
    """When the bundle method ends, and at the root on the way: keep what it has found."""
    stack, core, tally, node = space.stack, space.core, space.tally, top_node(space.stack)
    on_the_way = node.depth == 0 and tally.iterations % _ROOT_AVERAGE_INTERVAL == 0
    if (tally.bounded or on_the_way) and node.bound <= tally.cutoff:
        for place in range(core.state.n_customers):
            stack.multipliers[top_slot(stack), core.customers[place]] = space.best[place]
        bundle = Bundle(space.bundle.state, *core_arrays(space))
        average_primal(bundle, space.average[: count_variables(space)])
        node.step, tally.averaged = bundle.state.step, operations(space) >= tally.round_at

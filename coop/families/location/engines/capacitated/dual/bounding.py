"""Raising the bound of the top node by the bundle method, one evaluation at a time."""

from coop.families.location.engines.capacitated.dual.relaxation import evaluate
from coop.families.location.engines.capacitated.dual.residual import restrict
from coop.families.location.engines.capacitated.dual.selection import list_free_sites
from coop.families.location.engines.capacitated.dual.workspace import (
    Workspace,
    bundle_arrays,
    count_variables,
    is_pruned,
    operations,
)
from coop.families.location.engines.capacitated.presolve.instance import Instance
from coop.protocol.data.arrays import Floats, Singles
from coop.search.jit.kernels import routine, signed
from coop.search.jit.vectors import copy, fill, precise_dot
from coop.search.lagrangian.bounding import (
    COMMON_FREEDOM,
    OWN_FREEDOM,
    Steering,
    count_iteration,
    most_cuts,
    start_bounding,
    steer,
)
from coop.search.lagrangian.bundle import Bundle, absorb, average_primal, propose
from coop.search.lagrangian.node_loop import BOUNDING, SETTLED
from coop.search.tree.stack import top_node, top_slot

_STEERING = Steering(least_iterations=16, reach=8.0, close_overshoot=1.0, stall_growth=4.0)
# How far a multiplier may rise, as a share of its height: at the root, and below it.
_HEADROOMS = (1.0, 0.4)
# The root looks for cramped multipliers, and offers an averaged solution, every so many iterations.
_CRAMP_INTERVAL, _AVERAGE_INTERVAL = 20, 16
# How many times more freely the multipliers move all together than each alone.
_JOINT_FREEDOM = 300.0


@routine
def begin_node(space: Workspace, instance: Instance) -> int:
    """Set up the top node. That may settle it."""
    stack, residual, tally = space.stack, space.residual, space.tally
    node, top, selection = top_node(stack), top_slot(stack), space.relaxation.selection
    fixed, multipliers = stack.fixed[top], stack.multipliers[top]
    if is_pruned(space):
        return SETTLED
    tally.nodes += 1
    residual.state.headroom = _HEADROOMS[1] if node.depth else _HEADROOMS[0]
    if not restrict(residual, instance, fixed, stack.listed[top], multipliers):
        return SETTLED
    if not list_free_sites(selection, residual, instance, fixed):
        return SETTLED
    if residual.state.n_customers == selection.state.n_free == 0:
        tally.found = True
        copy(fixed, space.candidate)
        return SETTLED
    _start_bundle(space, instance, multipliers)
    space.relaxation.state.whole, tally.bound_before = node.whole, node.bound
    tally.close_iterations = 0 if node.depth else space.tuning.root_iterations
    start_bounding(space.bundle.state, tally, _STEERING, node.bound, node.step)
    return BOUNDING


@routine
def _start_bundle(space: Workspace, instance: Instance, multipliers: Floats) -> None:
    """Set the first trial, and how far each coordinate moves relative to the rest."""
    residual, bundle = space.residual, Bundle(space.bundle.state, *bundle_arrays(space))
    count, typical = residual.state.n_customers, 1e-300
    fill(bundle.metric, 0.0)
    for place in range(count):
        bundle.trial[place] = max(multipliers[residual.customers[place]], residual.lowest[place])
        typical += (bundle.trial[place] - residual.lowest[place]) / count
    mean_demand = max(instance.demand, 1) / len(multipliers)
    for place in range(count):
        height = bundle.trial[place] - residual.lowest[place]
        bundle.metric[place] = COMMON_FREEDOM + OWN_FREEDOM * height / typical
        space.sizes[place] = instance.demands[residual.customers[place]] / mean_demand
    bundle.trial[count], bundle.metric[count] = 0.0, _JOINT_FREEDOM / len(multipliers)


@routine
def raise_bound(space: Workspace, instance: Instance) -> bool:
    """One iteration of the bundle method. Is another worth its cost?"""
    relaxation, tally, tuning = space.relaxation, space.tally, space.tuning
    bundle, node = Bundle(space.bundle.state, *bundle_arrays(space)), top_node(space.stack)
    slope = relaxation.slope[: len(bundle.metric)]
    primal = relaxation.primal[: count_variables(space)]
    _evaluate_trial(space, instance, bundle.trial, slope)
    count_iteration(tally, relaxation.state.bound)
    tally.work += len(primal) // 4 + 5 * len(slope) + 200
    node.bound, at_root = tally.bound, node.depth == 0
    if node.bound > tally.cutoff:
        return False

    if absorb(bundle, relaxation.state.value, slope, primal, most_cuts(tally, tuning)):
        copy(space.trial[: space.residual.state.n_customers], space.best)
    go_on = False
    if relaxation.state.solved:  # No multipliers are better.
        _propose_relaxed_solution(space)
    else:
        propose(bundle)
        if not (at_root and tally.iterations % _CRAMP_INTERVAL == 0 and is_cramped(space)):
            gap = tally.cutoff - node.bound
            go_on = steer(bundle.state, tally, tuning, _STEERING, gap, instance.spread)
    if not go_on or (at_root and tally.iterations % _AVERAGE_INTERVAL == 0):
        _take_stock(space, bundle)
    return go_on


@routine
def _take_stock(space: Workspace, bundle: Bundle) -> None:
    """Keep the best multipliers, the step and the averaged solution."""
    stack, residual, tally = space.stack, space.residual, space.tally
    for place in range(residual.state.n_customers):
        stack.multipliers[top_slot(stack), residual.customers[place]] = space.best[place]
    average_primal(bundle, space.average[: count_variables(space)])
    top_node(stack).step, tally.averaged = bundle.state.step, operations(space) >= tally.round_at


@routine
def _evaluate_trial(space: Workspace, instance: Instance, trial: Floats, slope: Singles) -> None:
    """Evaluate a trial, whose last coordinate raises each multiplier by its customer's size.

    That hardly changes the knapsacks, so the bound rises slowly along it, but may for a long way.
    """
    count = len(trial) - 1
    multipliers, sizes, shift = space.trial[:count], space.sizes[:count], trial[count]
    for place in range(count):
        multipliers[place] = trial[place] + shift * sizes[place]
    fixed = space.stack.fixed[top_slot(space.stack)]
    evaluate(space.relaxation, space.residual, instance, fixed, multipliers, 0.0)
    for place in range(count):  # It has kept them within their limits.
        trial[place] = multipliers[place] - shift * sizes[place]
    fill(slope[count:], 0.0)
    slope[count] = precise_dot(slope, sizes)


@routine
def is_cramped(space: Workspace) -> bool:
    """Has a multiplier reached its horizon?"""
    cramped = False
    for place in range(space.residual.state.n_customers):
        cramped |= space.best[place] >= space.residual.horizon[place]
    return cramped


@routine
def _propose_relaxed_solution(space: Workspace) -> None:
    """Make the relaxed solution, which serves each customer once, the candidate."""
    residual, primal, n_sites = space.residual, space.relaxation.primal, len(space.if_open)
    space.tally.found = True
    copy(space.stack.fixed[top_slot(space.stack)], space.candidate)
    for site in range(n_sites):
        space.candidate[site] = primal[site]
        for pair in range(residual.starts[site], residual.starts[site + 1]):
            if len(space.candidate) > n_sites and primal[n_sites + pair] > 0:
                space.candidate[n_sites + signed(residual.customers[residual.places[pair]])] = site

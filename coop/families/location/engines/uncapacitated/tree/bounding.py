"""Raising the bound of the top node by the bundle method, one evaluation at a time."""

import numpy as np

from coop.families.location.engines.uncapacitated.bounds.relaxation import (
    choose_method,
    evaluate,
    find_slope,
    restrict,
)
from coop.families.location.engines.uncapacitated.bounds.reoptimisation import (
    close_hopeless,
    raise_site_bounds,
    tighten,
)
from coop.families.location.engines.uncapacitated.bounds.rounding import offer, offer_if_promising
from coop.families.location.engines.uncapacitated.presolve.instance import Instance
from coop.families.location.engines.uncapacitated.tree.nodes import Node
from coop.families.location.engines.uncapacitated.tree.workspace import Rules, Tally, Workspace
from coop.protocol.data.arrays import Floats
from coop.search.jit.kernels import routine
from coop.search.jit.vectors import copy, fill
from coop.search.lagrangian.bundle import BundleState, absorb, promised_gain, propose, restart
from coop.search.lagrangian.cut_cache import find_valid, recall, remember
from coop.search.tree.stack import top_node

BOUNDING, SETTLED, CRAMPED = range(3)

# Enough for the averaged solution to point at a good site to branch on.
_LEAST_ITERATIONS = 10
# Branch once this many steps at the promised rate would not reach the cutoff.
_REACH = 3.5
# Solving closely takes long runs of null steps, which must not shorten the step.
_CLOSE_OVERSHOOT = 3.0
# The bundle method has converged when it promises less than this share of the gap.
_NEGLIGIBLE = 0.002


@routine
def begin_node(space: Workspace, instance: Instance) -> int:
    """Set up the top node. Returns BOUNDING, SETTLED or CRAMPED."""
    stack, relaxation, bundle = space.stack, space.relaxation, space.bundle
    node, top, cutoff = top_node(stack), stack.state.height - 1, space.best.state.cutoff
    node.min_open, node.max_open = tighten(space.count_bounds, cutoff, node.min_open, node.max_open)
    if node.bound > cutoff:
        return SETTLED
    space.tally.nodes += node.depth > 0 or space.tally.nodes == 0
    if not restrict(relaxation, instance, stack.fixed[top], node.min_open, node.max_open):
        return SETTLED
    if relaxation.state.n_free == 0:
        # A single solution. It is costed exactly, once every customer lists an open site.
        if offer(space.best, instance, relaxation.primal) < np.inf:
            return SETTLED
        copy(relaxation.highest, stack.multipliers[top])
        return CRAMPED if is_cramped(relaxation.highest, instance.horizon) else SETTLED
    copy(stack.multipliers[top], bundle.trial)
    bundle.state.step = node.step
    close = _close_iterations(space.rules, node, cutoff, instance.floor)
    space.tally.close_iterations = close if node.depth else space.tally.root_round
    bundle.state.overshoot = _CLOSE_OVERSHOOT if space.tally.close_iterations else 1.0
    space.tally.iterations, space.tally.bound = 0, node.bound
    space.tally.stalled_at = -np.inf
    fill(space.if_open, -np.inf)
    fill(space.if_closed, -np.inf)
    return BOUNDING


@routine
def _close_iterations(rules: Rules, node: Node, cutoff: float, floor: float) -> int:
    """Where the root's gap is wide, rough bounds and many nodes are fastest. Where it is narrow,
    as on maps, branching gains less than a rough bound loses, and nodes are solved closely.
    """
    if not rules.leave_early:
        return rules.node_iterations
    wanted = rules.care * (node.root_bound - floor) / (cutoff - node.root_bound)
    return int(min(wanted, rules.root_iterations)) if wanted > rules.node_iterations else 0


@routine
def is_cramped(multipliers: Floats, horizon: Floats) -> bool:
    """Has a multiplier reached the end of a list that stops short?"""
    cramped = False
    for customer in range(len(horizon)):
        cramped |= (multipliers[customer] >= horizon[customer]) & (horizon[customer] < np.inf)
    return cramped


@routine
def raise_bound(space: Workspace, instance: Instance) -> bool:
    """One iteration of the bundle method. Is another worth its cost?"""
    relaxation, bundle, tally, rules = space.relaxation, space.bundle, space.tally, space.rules
    node, fixed = top_node(space.stack), space.stack.fixed[space.stack.state.height - 1]
    best, slope, primal = space.best.state, relaxation.slope, relaxation.primal

    choose_method(relaxation, instance, best.cutoff - tally.bound)
    evaluate(relaxation, instance, fixed, bundle.trial)
    tally.evaluations += 1
    tally.iterations += 1
    tally.bound = max(tally.bound, relaxation.state.bound)
    if not space.writer.state.on:  # Otherwise only a bound that is on record counts.
        node.bound = tally.bound
    if tally.bound > best.cutoff:
        return False

    find_slope(relaxation, instance, bundle.trial)
    value = relaxation.state.value
    limit = rules.root_bundle if tally.close_iterations else rules.node_bundle
    if tally.iterations == 1:
        _start_bundle(space)
        valid = find_valid(space.cache, fixed, node.min_open, node.max_open)
        tally.recalled += recall(space.cache, valid, bundle, min(rules.cache_recall, limit - 1))
    moved = tally.iterations == 1 or absorb(bundle, value, slope, primal, limit)
    remember(space.cache, bundle.trial, value, slope, primal)
    if moved and node.depth == 0:
        offer_if_promising(space.best, instance, primal)
    if moved and not space.writer.state.on:
        raise_site_bounds(relaxation, space.if_open, space.if_closed)
        close_hopeless(relaxation, space.if_open, best.cutoff, fixed)

    gap = best.cutoff - tally.bound
    # Without a good incumbent the gap says nothing about the scale of progress.
    stride = min(gap, 0.05 * max(tally.bound - instance.floor, 1e-3 * gap))
    go_on = _steer(bundle.state, tally, rules, gap, stride)
    propose(bundle)
    return go_on and (promised_gain(bundle.state, 1.0) > 0 or relaxation.state.noise > gap)


@routine
def _start_bundle(space: Workspace) -> None:
    """Centre on the first evaluation, and set how far each multiplier moves relative to the rest.

    That follows the customer's weight or, in a close solve, its multiplier. It is less where the
    multiplier has little room.
    """
    bundle, relaxation = space.bundle, space.relaxation
    lowest, highest, customers = relaxation.lowest, relaxation.highest, len(bundle.centre)
    copy(bundle.trial, bundle.centre)
    typical = 0.0
    for customer in range(customers):
        typical += (bundle.centre[customer] - lowest[customer]) / customers
    by_multiplier = space.tally.close_iterations > 0 and typical > 0
    for customer in range(customers):
        own = (bundle.centre[customer] - lowest[customer]) / typical
        scale = 0.3 + 0.7 * (own if by_multiplier else space.weights[customer])
        room = highest[customer] - lowest[customer]
        bundle.metric[customer] = scale if room >= scale * typical else room / typical
    restart(bundle, relaxation.state.value, relaxation.slope, relaxation.primal)


@routine
def _steer(bundle: BundleState, tally: Tally, rules: Rules, gap: float, stride: float) -> bool:
    """Keep the step in proportion to the gap, and say whether to go on with this node."""
    if gap < 0 or tally.iterations >= (tally.close_iterations or rules.node_iterations):
        return False
    if tally.iterations == 1:
        return True
    promised = promised_gain(bundle, 1.0)
    if promised > 4 * gap and bundle.null_steps > 0:
        bundle.step *= 0.5
    if not tally.close_iterations:
        if promised < 0.02 * stride:
            bundle.step *= 1.3
        return tally.iterations < _LEAST_ITERATIONS or promised_gain(bundle, _REACH) > gap
    if promised > _NEGLIGIBLE * stride:
        return True
    # A short step looks like convergence too: try longer ones for as long as that pays.
    paid = tally.bound - tally.stalled_at > 10 * _NEGLIGIBLE * stride
    tally.stalled_at = tally.bound
    bundle.step *= 8 if paid else 1
    return paid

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
from coop.families.location.engines.uncapacitated.tree.workspace import SiteTuning, Workspace
from coop.protocol.data.arrays import Floats
from coop.search.jit.kernels import routine
from coop.search.jit.vectors import copy, fill
from coop.search.lagrangian.bounding import (
    COMMON_FREEDOM,
    OWN_FREEDOM,
    Steering,
    Tally,
    Tuning,
    count_iteration,
    has_iterations_left,
    most_cuts,
    shorten_if_too_long,
    start_bounding,
    steer_closely,
    steer_to_cutoff,
)
from coop.search.lagrangian.bundle import BundleState, absorb, promised_gain, propose
from coop.search.lagrangian.cut_cache import find_valid, recall, remember
from coop.search.lagrangian.node_loop import BLOCKED, BOUNDING, SETTLED
from coop.search.tree.stack import top_node

_STEERING = Steering(least_iterations=10, reach=3.5, close_overshoot=3.0, stall_growth=8.0)
# Without a good incumbent the gap says nothing about the scale of progress. That is then this share
# of the bound's height above the floor or, while that is next to nothing, of so much of the gap.
_SPREAD_SHARE, _LEAST_HEIGHT = 0.05, 1e-3


@routine
def begin_node(space: Workspace, instance: Instance) -> int:
    """Set up the top node. It is BLOCKED if a customer's list is too short to cost it."""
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
        return BLOCKED if is_cramped(relaxation.highest, instance.horizon) else SETTLED
    copy(stack.multipliers[top], bundle.trial)
    close = _close_iterations(space.tuning, node, cutoff, instance.floor)
    space.tally.close_iterations = close if node.depth else space.tally.root_round
    start_bounding(bundle.state, space.tally, _STEERING, node.bound, node.step)
    fill(space.if_open, -np.inf)
    fill(space.if_closed, -np.inf)
    return BOUNDING


@routine
def _close_iterations(tuning: SiteTuning, node: Node, cutoff: float, floor: float) -> int:
    """The most iterations of a close solve for this node; 0 if a rough one is better.

    Where the root's gap is wide, rough bounds and many nodes are fastest. Where it is narrow, as on
    maps, branching gains less than a rough bound loses.
    """
    if not tuning.leave_early:
        return tuning.node_iterations
    wanted = tuning.care * (node.root_bound - floor) / (cutoff - node.root_bound)
    return int(min(wanted, tuning.root_iterations)) if wanted > tuning.node_iterations else 0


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
    relaxation, bundle, tally, tuning = space.relaxation, space.bundle, space.tally, space.tuning
    node, fixed = top_node(space.stack), space.stack.fixed[space.stack.state.height - 1]
    best, slope, primal = space.best.state, relaxation.slope, relaxation.primal

    choose_method(relaxation, instance, best.cutoff - tally.bound)
    evaluate(relaxation, instance, fixed, bundle.trial)
    count_iteration(tally, relaxation.state.bound)
    if not space.writer.state.on:  # Otherwise only a bound that is on record counts.
        node.bound = tally.bound
    if tally.bound > best.cutoff:
        return False

    find_slope(relaxation, instance, bundle.trial)
    value, limit, is_first = relaxation.state.value, most_cuts(tally, tuning), tally.iterations == 1
    if is_first:
        _set_metric(space)
    moved = absorb(bundle, value, slope, primal, limit)
    if is_first:
        valid = find_valid(space.cache, fixed, node.min_open, node.max_open)
        tally.recalled += recall(space.cache, valid, bundle, min(tuning.cache_recall, limit - 1))
    remember(space.cache, bundle.trial, value, slope, primal)
    if moved and node.depth == 0:
        offer_if_promising(space.best, instance, primal)
    if moved and not space.writer.state.on:
        raise_site_bounds(relaxation, space.if_open, space.if_closed)
        close_hopeless(relaxation, space.if_open, best.cutoff, fixed)

    gap = best.cutoff - tally.bound
    spread = min(gap, _SPREAD_SHARE * max(tally.bound - instance.floor, _LEAST_HEIGHT * gap))
    go_on = _steer(bundle.state, tally, tuning, gap, spread)
    propose(bundle)
    return go_on and (promised_gain(bundle.state, 1.0) > 0 or relaxation.state.noise > gap)


@routine
def _set_metric(space: Workspace) -> None:
    """Set how far each multiplier moves relative to the rest, from the first evaluation.

    That follows the customer's weight or, in a close solve, its multiplier. It is less where the
    multiplier has little room.
    """
    bundle, relaxation = space.bundle, space.relaxation
    lowest, highest, customers = relaxation.lowest, relaxation.highest, len(bundle.trial)
    typical = 0.0
    for customer in range(customers):
        typical += (bundle.trial[customer] - lowest[customer]) / customers
    by_multiplier = space.tally.close_iterations > 0 and typical > 0
    for customer in range(customers):
        own = (bundle.trial[customer] - lowest[customer]) / typical
        scale = COMMON_FREEDOM + OWN_FREEDOM * (own if by_multiplier else space.weights[customer])
        room = highest[customer] - lowest[customer]
        bundle.metric[customer] = scale if room >= scale * typical else room / typical


@routine
def _steer(bundle: BundleState, tally: Tally, tuning: Tuning, gap: float, spread: float) -> bool:
    """Adapt the step before `propose`, by the last proposal's promise. Is the node to go on?"""
    if gap < 0 or not has_iterations_left(tally, tuning):
        return False
    if tally.iterations == 1:
        return True
    if tally.close_iterations:
        return shorten_if_too_long(bundle, gap) or steer_closely(bundle, tally, _STEERING, spread)
    hopeful = steer_to_cutoff(bundle, _STEERING, gap, spread)
    return hopeful or tally.iterations < _STEERING.least_iterations

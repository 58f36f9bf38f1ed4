"""The kernel that bounds one node: the bundle method, and then reduced-cost fixing."""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.ruled.instance import Instance
from coop.families.location.engines.ruled.relaxation import (
    Relaxation,
    evaluate,
    find_slope,
    first_places,
    new_relaxation,
)
from coop.families.location.engines.ruled.residual import (
    Residual,
    find_limits,
    list_pairs,
    new_residual,
    propagate,
)
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Fixings, Floats, Singles
from coop.search.jit.kernels import kernel, record, routine
from coop.search.jit.vectors import aligned_singles, copy, padded, precise_dot
from coop.search.lagrangian.bounding import (
    COMMON_FREEDOM,
    OWN_FREEDOM,
    Steering,
    Tally,
    Tuning,
    count_iteration,
    most_cuts,
    start_bounding,
    steer,
)
from coop.search.lagrangian.boxed import Box, new_box, propose_within, release_all
from coop.search.lagrangian.bundle import Bundle, absorb, average_primal, new_bundle
from coop.search.lagrangian.rises import LARGEST_MULTIPLIER, reach_for, risen

_STEERING = Steering(least_iterations=50, reach=8.0, close_overshoot=1.0, stall_growth=4.0)
# The last coordinates move many multipliers at once: the customers', and those with the supplies'.
JOINT = 2
# A facility may pay up to so many times its last rebate, and this share of the usual height.
_REBATE_GROWTH, _LEAST_REBATE = 2.0, 0.5


class Progress(Tally):
    """What the kernel is told of the node, and what it has found."""

    inherited: float  # the bound that it came with
    step: float
    headroom: float
    least_height: float  # that counts as the usual one of a multiplier, above its least cost
    usual_height: float
    cramped: bool  # Has a multiplier ended at a limit that only its list sets?


class Workspace(NamedTuple):
    tally: Progress
    tuning: Tuning
    relaxation: Relaxation
    residual: Residual
    bundle: Bundle
    box: Box
    fixed: Fixings
    multipliers: Floats
    directions: Floats  # [joint coordinate, multiplier]
    slope: Singles
    average: Singles  # per facility: how far it is open in the averaged solution


def new_workspace(instance: Instance, tuning: Tuning) -> Workspace:
    count, facilities = first_places(instance)[2] + instance.rows.by_row.size, len(instance.opening)
    cuts = max(tuning.root_bundle, tuning.node_bundle)
    return Workspace(
        tally=record(Progress),
        tuning=tuning,
        relaxation=new_relaxation(instance),
        residual=new_residual(instance),
        bundle=new_bundle(cuts, count + JOINT, facilities),
        box=new_box(cuts, count + JOINT),
        fixed=np.zeros(facilities, np.int8),
        multipliers=np.zeros(count),
        directions=np.zeros((JOINT, count)),
        slope=aligned_singles(padded(count + JOINT)),
        average=np.zeros(facilities, np.float32),
    )


@routine
def _operations(space: Workspace) -> int:
    own = space.tally.work + space.bundle.state.work + space.relaxation.state.work
    return own + space.relaxation.sack.state.work + space.relaxation.selection.sack.state.work


@kernel
def bound_node(
    space: Workspace, instance: Instance, cutoff: float, operations: int
) -> tuple[bool, float, int, int]:
    """Work on the node in the workspace, for about so many operations.

    Returns whether it is done, its bound, and the operations and evaluations that this took.
    """
    tally, began, evaluations = space.tally, _operations(space), space.tally.evaluations
    if tally.in_node or _begin(space, instance):
        tally.in_node = True
        while tally.in_node and _operations(space) - began < operations:
            tally.in_node = _raise_bound(space, instance, cutoff)
        if not tally.in_node and tally.bound <= cutoff:
            _conclude(space, instance, cutoff)
    else:
        tally.bound = np.inf
    return (
        not tally.in_node,
        tally.bound,
        _operations(space) - began,
        tally.evaluations - evaluations,
    )


@routine
def _begin(space: Workspace, instance: Instance) -> bool:
    """Set up the node's lists, box and metric. False if it has no plan."""
    tally = space.tally
    residual = space.residual
    fixed = space.fixed
    multipliers = space.multipliers
    tally.work += 3 * len(instance.rows.by_row.values) + 20 * len(multipliers)
    if not (propagate(instance.rows.by_row, fixed) and find_limits(residual, instance, fixed)):
        return False
    heights, has_floors = 0.0, False
    for customer, settled in enumerate(residual.settled):
        heights += abs(min(multipliers[customer], settled) - residual.lowest[customer])
    usual = tally.usual_height = max(heights / len(residual.settled), tally.least_height)
    for facility, floor in enumerate(instance.floors):
        last = _REBATE_GROWTH * max(-space.relaxation.prices[facility], 0.0)
        residual.rebates[facility] = (last + _LEAST_REBATE * tally.headroom * usual) * (floor > 0)
        if fixed[facility] != CLOSED:
            has_floors |= floor > 0
            tally.work += 4 * (instance.starts[facility + 1] - instance.starts[facility])
    list_pairs(residual, instance, fixed, multipliers, tally.headroom, usual)
    _set_box(space, instance, has_floors)
    tally.inherited = tally.bound
    start_bounding(space.bundle.state, tally, _STEERING, tally.bound, tally.step)
    release_all(space.bundle, space.box)
    return True


@routine
def _set_box(space: Workspace, instance: Instance, has_floors: bool) -> None:
    """Set the multipliers' limits, the customers' part of the metric, and the first trial."""
    box, residual, multipliers = space.box, space.residual, space.multipliers
    customers, levels, first_row = first_places(instance)
    for place, multiplier in enumerate(multipliers):
        lower, upper = residual.lowest[place] if place < levels else 0.0, LARGEST_MULTIPLIER
        if place < customers:
            upper = min(residual.horizon[place], upper)
            height = abs(min(multiplier, upper) - lower) / space.tally.usual_height
            box.freedom[place] = COMMON_FREEDOM + OWN_FREEDOM * height
            lower = -LARGEST_MULTIPLIER if has_floors else lower  # A site may pay for a customer.
        elif place >= first_row and not instance.rows.priced[place - first_row]:
            upper = 0.0
        box.lower[place], box.upper[place] = lower, upper
        space.bundle.trial[place] = min(max(multiplier, lower), upper)
    for place in range(len(multipliers), len(box.lower)):
        box.lower[place], box.upper[place], space.bundle.trial[place] = -np.inf, np.inf, 0.0


@routine
def _raise_bound(space: Workspace, instance: Instance, cutoff: float) -> bool:
    """One iteration of the bundle method. Is another worth its cost?"""
    relaxation = space.relaxation
    bundle = space.bundle
    tally = space.tally
    count = len(space.multipliers)
    evaluate(relaxation, space.residual, instance, space.fixed, bundle.trial[:count], 0.0)
    count_iteration(tally, relaxation.state.bound)
    if tally.bound > cutoff:
        copy(bundle.trial[:count], space.multipliers)
        return False
    find_slope(relaxation, space.residual, instance, space.slope)
    for joint in range(JOINT):
        if space.box.freedom[count + joint] > 0:
            space.slope[count + joint] = precise_dot(space.slope[:count], space.directions[joint])
    absorb(
        bundle,
        relaxation.state.value,
        space.slope,
        relaxation.selection.chosen,
        most_cuts(tally, space.tuning),
    )
    propose_within(bundle, space.box)
    _fold_joint_moves(space)
    tally.work += 12 * count + 300
    gap = cutoff - tally.bound
    return steer(bundle.state, tally, space.tuning, _STEERING, gap, tally.usual_height)


@routine
def _fold_joint_moves(space: Workspace) -> None:
    """Turn the trial's moves in the joint coordinates into moves of the multipliers."""
    trial, box, count = space.bundle.trial, space.box, len(space.multipliers)
    for joint in range(JOINT):
        shift, trial[count + joint] = trial[count + joint], 0.0
        for place in range(count if shift != 0 else 0):
            moved = trial[place] + shift * space.directions[joint, place]
            trial[place] = min(max(moved, box.lower[place]), box.upper[place])


@routine
def _conclude(space: Workspace, instance: Instance, cutoff: float) -> None:
    """Keep the best multipliers and the averaged solution, and fix what reduced costs decide."""
    tally = space.tally
    bundle = space.bundle
    relaxation = space.relaxation
    residual = space.residual
    copy(bundle.centre[: len(space.multipliers)], space.multipliers)
    average_primal(bundle, space.average)
    tally.step, tally.cramped = bundle.state.step, False
    for customer, horizon in enumerate(residual.horizon):
        tally.cramped |= residual.settled[customer] > horizon <= space.multipliers[customer]
    reach = reach_for(cutoff, bundle.state.value, tally.usual_height)
    evaluate(relaxation, residual, instance, space.fixed, space.multipliers, reach)
    bound, selection = relaxation.state.bound, relaxation.selection
    tally.bound = max(tally.inherited, bound)  # These multipliers are the ones that are kept.
    for facility, state in enumerate(space.fixed):
        if state == FREE and risen(bound, selection.if_open[facility]) > cutoff:
            space.fixed[facility] = CLOSED
        elif state == FREE and risen(bound, selection.if_closed[facility]) > cutoff:
            space.fixed[facility] = OPEN

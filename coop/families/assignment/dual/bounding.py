"""Raising the bound of the top node by the bundle method, one evaluation at a time."""

from coop.families.assignment.dual.relaxation import evaluate
from coop.families.assignment.dual.residual import restrict
from coop.families.assignment.dual.workspace import Workspace, bundle_arrays, is_pruned, top_cutoff
from coop.families.assignment.presolve.instance import Instance
from coop.search.jit.kernels import routine
from coop.search.jit.vectors import copy, dot, fill
from coop.search.lagrangian.bounding import (
    Steering,
    count_iteration,
    most_cuts,
    start_bounding,
    steer,
)
from coop.search.lagrangian.bundle import Bundle, absorb, propose
from coop.search.lagrangian.node_loop import BOUNDING, SETTLED
from coop.search.tree.stack import top_node

_STEERING = Steering(least_iterations=6, reach=5.0, close_overshoot=3.0, stall_growth=4.0)
_SAFE_SHARE = 1 - 1e-9  # of a solution's excess, which is a rounded sum


@routine
def begin_node(space: Workspace, instance: Instance) -> int:
    """Set up the top node. That may settle it."""
    stack, residual, tally = space.stack, space.residual, space.tally
    node, top = top_node(stack), stack.state.height - 1
    if is_pruned(space):
        return SETTLED
    tally.nodes += 1
    tally.work += 12 * node.n_pairs + 6 * len(residual.jobs)
    if not restrict(residual, instance, stack.fixed[top], stack.listed[top][: node.n_pairs]):
        return SETTLED
    node.n_pairs = residual.state.n_pairs
    if residual.state.n_jobs == 0:
        tally.found = residual.state.spent * _SAFE_SHARE <= tally.cutoff
        copy(stack.fixed[top], space.candidate)
        return SETTLED

    bundle = Bundle(space.bundle.state, *bundle_arrays(space))
    fill(bundle.metric, 0.0)
    for place in range(residual.state.n_jobs):
        bundle.trial[place] = stack.multipliers[top, residual.jobs[place]]
        bundle.metric[place] = 1
    start_bounding(bundle.state, tally, _STEERING, node.bound, node.step)
    return BOUNDING


@routine
def raise_bound(space: Workspace, instance: Instance) -> bool:
    """One iteration of the bundle method. Is another worth its cost?"""
    relaxation, tally, tuning = space.relaxation, space.tally, space.tuning
    bundle, node = Bundle(space.bundle.state, *bundle_arrays(space)), top_node(space.stack)
    evaluate(relaxation, space.residual, instance, bundle.trial, 0.0)
    count_iteration(tally, relaxation.state.bound)
    tally.work += 4 * node.n_pairs + 200
    if not space.writer.state.on:  # Otherwise only a bound that is on record counts.
        node.bound = tally.bound
    gap = top_cutoff(space) - tally.bound

    slope, taken = relaxation.slope[: len(bundle.metric)], relaxation.taken[: node.n_pairs]
    absorb(bundle, relaxation.state.value, slope, taken, most_cuts(tally, tuning))
    if dot(slope, slope) == 0:  # Each job is taken once: no multipliers are better.
        _propose_relaxed_solution(space)
        return False
    if gap < 0:
        return False
    propose(bundle)
    return steer(bundle.state, tally, tuning, _STEERING, gap, instance.spread)


@routine
def _propose_relaxed_solution(space: Workspace) -> None:
    """Make the relaxed solution, which takes each job once, the candidate."""
    residual = space.residual
    space.tally.found = space.relaxation.state.bound <= space.tally.cutoff
    copy(space.stack.fixed[space.stack.state.height - 1], space.candidate)
    for resource in range(len(residual.rooms)):
        for pair in range(residual.starts[resource], residual.starts[resource + 1]):
            if space.relaxation.taken[pair] > 0:
                space.candidate[residual.jobs[residual.pair_places[pair]]] = resource

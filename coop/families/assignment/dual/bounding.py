"""Raising the bound of the top node by the bundle method, one evaluation at a time."""

import numpy as np

from coop.families.assignment.dual.core import restrict
from coop.families.assignment.dual.nodes import Node
from coop.families.assignment.dual.relaxation import evaluate
from coop.families.assignment.dual.workspace import Tally, Workspace, core_arrays
from coop.families.assignment.presolve.instance import Instance
from coop.search.jit.kernels import routine
from coop.search.jit.vectors import copy, dot, fill
from coop.search.lagrangian.bundle import Bundle, absorb, promised_gain, propose, restart
from coop.search.lagrangian.steering import steer_closely, steer_to_cutoff
from coop.search.tree.stack import top_node

# Enough for the averaged solution to point at a good job to branch on.
_LEAST_ITERATIONS = 6
# Branch once this many steps at the promised rate would not reach the cutoff.
_REACH = 5.0
# Solving closely takes long runs of null steps, which must not shorten the step.
_CLOSE_OVERSHOOT = 3.0


@routine
def cutoff_at(tally: Tally, node: Node) -> float:
    return min(tally.cutoff, node.target)


@routine
def begin_node(space: Workspace, instance: Instance) -> bool:
    """Set up the top node. False if that settles it."""
    stack, core, tally = space.stack, space.core, space.tally
    node, top = top_node(stack), stack.state.height - 1
    if node.bound > cutoff_at(tally, node):
        return False
    tally.nodes += 1
    tally.work += 12 * node.n_pairs + 6 * len(core.jobs)
    if not restrict(core, instance, stack.fixed[top], stack.listed[top][: node.n_pairs]):
        return False
    node.n_pairs = core.state.n_pairs
    if core.state.n_jobs == 0:
        tally.found = core.state.spent * (1 - 1e-9) <= tally.cutoff
        copy(stack.fixed[top], space.candidate)
        return False

    bundle = Bundle(space.bundle.state, *core_arrays(space))
    fill(bundle.metric, 0.0)
    for place in range(core.state.n_jobs):
        bundle.trial[place] = stack.multipliers[top, core.jobs[place]]
        bundle.metric[place] = 1
    bundle.state.step = node.step
    bundle.state.overshoot = _CLOSE_OVERSHOOT if tally.close_iterations else 1.0
    tally.iterations, tally.bound, tally.stalled_at = 0, node.bound, -np.inf
    return True


@routine
def raise_bound(space: Workspace, instance: Instance) -> bool:
    """One iteration of the bundle method. Is another worth its cost?"""
    relaxation, tally, rules = space.relaxation, space.tally, space.rules
    bundle, node = Bundle(space.bundle.state, *core_arrays(space)), top_node(space.stack)
    evaluate(relaxation, space.core, instance, bundle.trial, 0.0)
    tally.evaluations += 1
    tally.iterations += 1
    tally.work += 4 * node.n_pairs + 200
    tally.bound = max(tally.bound, relaxation.state.bound)
    if not space.writer.state.on:  # Otherwise only a bound that is on record counts.
        node.bound = tally.bound
    gap = cutoff_at(tally, node) - tally.bound

    slope, taken = relaxation.slope[: len(bundle.metric)], relaxation.taken[: node.n_pairs]
    if tally.iterations == 1:
        copy(bundle.trial, bundle.centre)
        restart(bundle, relaxation.state.value, slope, taken)
    else:
        limit = rules.root_bundle if tally.close_iterations else rules.node_bundle
        absorb(bundle, relaxation.state.value, slope, taken, limit)
    if dot(slope, slope) == 0:  # Each job is taken once: no multipliers are better.
        _propose_relaxed_solution(space)
        return False
    if gap < 0:
        return False
    propose(bundle)
    if tally.close_iterations:
        go_on = tally.iterations < tally.close_iterations
        return go_on and steer_closely(bundle.state, tally, tally.bound, instance.spread)
    hopeful = steer_to_cutoff(bundle.state, gap, instance.spread, _REACH)
    hopeful |= tally.iterations < _LEAST_ITERATIONS and promised_gain(bundle.state, 1.0) > 0
    return hopeful and tally.iterations < rules.node_iterations


@routine
def _propose_relaxed_solution(space: Workspace) -> None:
    core = space.core
    space.tally.found = space.relaxation.state.bound <= space.tally.cutoff
    copy(space.stack.fixed[space.stack.state.height - 1], space.candidate)
    for resource in range(len(core.rooms)):
        for pair in range(core.starts[resource], core.starts[resource + 1]):
            if space.relaxation.taken[pair] > 0:
                space.candidate[core.jobs[core.pair_places[pair]]] = resource

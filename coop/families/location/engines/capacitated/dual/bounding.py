"""Raising the bound of the top node by the bundle method, one evaluation at a time."""

import numpy as np

from coop.families.location.engines.capacitated.dual.core import restrict
from coop.families.location.engines.capacitated.dual.relaxation import evaluate
from coop.families.location.engines.capacitated.dual.selection import list_free_sites
from coop.families.location.engines.capacitated.dual.workspace import (
    Workspace,
    core_arrays,
    count_variables,
)
from coop.families.location.engines.capacitated.presolve.instance import Instance
from coop.protocol.data.arrays import Floats, Singles
from coop.search.jit.kernels import routine, signed
from coop.search.jit.vectors import copy, fill, precise_dot
from coop.search.lagrangian.bundle import Bundle, absorb, promised_gain, propose, restart
from coop.search.lagrangian.steering import steer_closely, steer_to_cutoff
from coop.search.tree.stack import top_node, top_slot

# Enough for the averaged solution to point at a good choice to branch on.
_LEAST_ITERATIONS = 16
# Branch once this many steps at the promised rate would not reach the cutoff.
_REACH = 8.0
# How far a multiplier may rise, as a share of its height: at the root, and below it.
_HEADROOMS = (1.0, 0.4)
_CRAMP_INTERVAL = 20  # in the root's iterations
# How many times more freely the multipliers move all together than each alone.
_JOINT_FREEDOM = 300.0


@routine
def begin_node(space: Workspace, instance: Instance) -> bool:
    """Set up the top node. False if that settles it."""
    stack, core, tally, selection = space.stack, space.core, space.tally, space.relaxation.selection
    node, top = top_node(stack), top_slot(stack)
    fixed, multipliers = stack.fixed[top], stack.multipliers[top]
    if node.bound > tally.cutoff:
        return False
    tally.nodes += 1
    core.state.headroom = _HEADROOMS[1] if node.depth else _HEADROOMS[0]
    if not restrict(core, instance, fixed, stack.listed[top], multipliers):
        return False
    if not list_free_sites(selection, core, instance, fixed):
        return False
    if core.state.n_customers == selection.state.n_free == 0:
        tally.found = True
        copy(fixed, space.candidate)
        return False
    _start_bundle(space, instance, multipliers)
    space.relaxation.state.whole, space.bundle.state.step = node.whole, node.step
    tally.iterations, tally.stalled_at, tally.bound_before = 0, -np.inf, node.bound
    return True


@routine
def _start_bundle(space: Workspace, instance: Instance, multipliers: Floats) -> None:
    """Set the first trial, and how far each coordinate moves relative to the rest."""
    core, bundle = space.core, Bundle(space.bundle.state, *core_arrays(space))
    count, typical = core.state.n_customers, 1e-300
    fill(bundle.metric, 0.0)
    for place in range(count):
        bundle.trial[place] = max(multipliers[core.customers[place]], core.lowest[place])
        typical += (bundle.trial[place] - core.lowest[place]) / count
    mean_demand = max(instance.demand, 1) / len(multipliers)
    for place in range(count):
        bundle.metric[place] = 0.3 + 0.7 * (bundle.trial[place] - core.lowest[place]) / typical
        space.sizes[place] = instance.demands[core.customers[place]] / mean_demand
    bundle.trial[count], bundle.metric[count] = 0.0, _JOINT_FREEDOM / len(multipliers)


@routine
def raise_bound(space: Workspace, instance: Instance) -> bool:
    """One iteration of the bundle method. Is another worth its cost?"""
    relaxation, tally, rules = space.relaxation, space.tally, space.rules
    bundle, node = Bundle(space.bundle.state, *core_arrays(space)), top_node(space.stack)
    slope = relaxation.slope[: len(bundle.metric)]
    primal = relaxation.primal[: count_variables(space)]
    _evaluate_trial(space, instance, bundle.trial, slope)
    tally.evaluations += 1
    tally.iterations += 1
    tally.work += len(primal) // 4 + 5 * len(slope) + 200
    node.bound = max(node.bound, relaxation.state.bound)
    if node.bound > tally.cutoff:
        return False

    limit, value = rules.node_bundle if node.depth else rules.root_bundle, relaxation.state.value
    if tally.iterations == 1:
        copy(bundle.trial, bundle.centre)
        restart(bundle, value, slope, primal)
    if tally.iterations == 1 or absorb(bundle, value, slope, primal, limit):
        copy(space.trial[: space.core.state.n_customers], space.best)
    if relaxation.state.solved:  # No multipliers are better.
        _propose_relaxed_solution(space)
        return False
    propose(bundle)
    if node.depth == 0:
        cramped = tally.iterations % _CRAMP_INTERVAL == 0 and is_cramped(space)
        go_on = not cramped and tally.iterations < rules.root_iterations
        return go_on and steer_closely(bundle.state, tally, node.bound, instance.spread)
    hopeful = steer_to_cutoff(bundle.state, tally.cutoff - node.bound, instance.spread, _REACH)
    hopeful |= tally.iterations < _LEAST_ITERATIONS and promised_gain(bundle.state, 1.0) > 0
    return hopeful and tally.iterations < rules.node_iterations


@routine
def _evaluate_trial(space: Workspace, instance: Instance, trial: Floats, slope: Singles) -> None:
    """The last coordinate raises all multipliers at once, each by its customer's size.

    That hardly changes the knapsacks, so the bound rises slowly along it, but may for a long way.
    """
    count = len(trial) - 1
    multipliers, sizes, shift = space.trial[:count], space.sizes[:count], trial[count]
    for place in range(count):
        multipliers[place] = trial[place] + shift * sizes[place]
    evaluate(
        space.relaxation,
        space.core,
        instance,
        space.stack.fixed[top_slot(space.stack)],
        multipliers,
        0.0,
    )
    for place in range(count):  # It has kept them within their limits.
        trial[place] = multipliers[place] - shift * sizes[place]
    fill(slope[count:], 0.0)
    slope[count] = precise_dot(slope, sizes)


@routine
def is_cramped(space: Workspace) -> bool:
    """Has a multiplier reached its horizon?"""
    cramped = False
    for place in range(space.core.state.n_customers):
        cramped |= space.best[place] >= space.core.horizon[place]
    return cramped


@routine
def _propose_relaxed_solution(space: Workspace) -> None:
    core, primal, n_sites = space.core, space.relaxation.primal, len(space.if_open)
    space.tally.found = True
    copy(space.stack.fixed[top_slot(space.stack)], space.candidate)
    for site in range(n_sites):
        space.candidate[site] = primal[site]
        for pair in range(core.starts[site], core.starts[site + 1]):
            if len(space.candidate) > n_sites and primal[n_sites + pair] > 0:
                space.candidate[n_sites + signed(core.customers[core.places[pair]])] = site

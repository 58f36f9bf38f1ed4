"""What becomes of the top node once its bound is known: dropped, narrowed or split."""

import numpy as np

from coop.families.location.engines.uncapacitated.bounds.relaxation import evaluate, set_prices
from coop.families.location.engines.uncapacitated.bounds.reoptimisation import (
    raise_count_bounds,
    tighten,
)
from coop.families.location.engines.uncapacitated.bounds.rounding import offer_if_promising
from coop.families.location.engines.uncapacitated.presolve.instance import Instance
from coop.families.location.engines.uncapacitated.tree.bounding import is_cramped
from coop.families.location.engines.uncapacitated.tree.nodes import Node
from coop.families.location.engines.uncapacitated.tree.recording import record_bound
from coop.families.location.engines.uncapacitated.tree.workspace import Workspace
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Fixings, Floats, Singles
from coop.protocol.wire.certificate import Step
from coop.search.jit.kernels import routine, vectorised
from coop.search.jit.vectors import copy, fill
from coop.search.lagrangian.bundle import average_primal
from coop.search.proof.writer import write_step
from coop.search.tree.stack import NodeStack, duplicate_top, top_node

_WHOLLY_OPEN_SCORE = 1e-9  # behind the sites that are in doubt, but ahead of the unused ones


@routine
def finish_node(space: Workspace, instance: Instance) -> bool:
    """Drop, narrow or split the top node. False for the root or a cramped one, which are held."""
    stack, tuning, bundle, best = space.stack, space.tuning, space.bundle, space.best
    node, top = top_node(stack), stack.state.height - 1
    fixed = stack.fixed[top]
    if space.tally.bound <= best.state.cutoff:
        by_count = node.scout or tuning.count_tightening
        if by_count or tuning.branch_on_reduced_cost:
            evaluate(space.relaxation, instance, fixed, bundle.centre)
            space.tally.evaluations += 1
        average_primal(bundle, space.average)
        offer_if_promising(best, instance, space.average)
        offer_if_promising(best, instance, space.relaxation.primal)
        if by_count:
            _tighten_counts(space, node)
    elif node.scout:
        fill(space.count_bounds[node.min_open : node.max_open + 1], np.inf)
    if space.writer.state.on and node.bound <= best.state.cutoff:
        record_bound(space, instance)
    if node.bound > best.state.cutoff or node.min_open > node.max_open:
        stack.state.height -= 1
        return True

    copy(bundle.centre, stack.multipliers[top])
    node.step = bundle.state.step
    if node.depth == 0 or (space.tally.may_widen and is_cramped(bundle.centre, instance.horizon)):
        _fix_sites(space.if_open, space.if_closed, best.state.cutoff, node, fixed)
        return False
    node.depth += 1
    if node.scout:
        _split_counts(stack)
    elif node.depth == 2 and tuning.count_survey:
        duplicate_top(stack, 0)
        top_node(stack).scout = True
        _split_counts(stack)
    else:
        _fix_sites(space.if_open, space.if_closed, best.state.cutoff, node, fixed)
        site = _choose_site(space, instance, fixed)
        if site >= 0:  # Otherwise the node stays, to be costed as the single solution it now is.
            _split_site(stack, site, space.if_open[site], space.if_closed[site])
            write_step(space.writer, Step.SPLIT, top, (top + 1, site))
    return True


@routine
def _tighten_counts(space: Workspace, node: Node) -> None:
    bounds = space.count_bounds if node.scout else space.if_count
    fill(space.if_count, -np.inf)
    raise_count_bounds(space.relaxation, bounds)
    cutoff = space.best.state.cutoff
    node.min_open, node.max_open = tighten(bounds, cutoff, node.min_open, node.max_open)


@routine
def _split_counts(stack: NodeStack) -> None:
    """Halve a scout's range of counts. At a single count the scout is dropped."""
    upper = top_node(stack)
    if upper.min_open == upper.max_open:
        stack.state.height -= 1
        return
    middle = (upper.min_open + upper.max_open) // 2
    duplicate_top(stack, 0)
    top_node(stack).max_open = middle
    upper.min_open = middle + 1


@routine
def _fix_sites(
    if_open: Floats, if_closed: Floats, cutoff: float, node: Node, fixed: Fixings
) -> None:
    for site in range(len(fixed)):
        if fixed[site] == FREE:
            node.bound = max(node.bound, min(if_open[site], if_closed[site]))
            if if_open[site] > cutoff:
                fixed[site] = CLOSED
            elif if_closed[site] > cutoff:
                fixed[site] = OPEN


@routine
def _choose_site(space: Workspace, instance: Instance, fixed: Fixings) -> int:
    """The free site to branch on, or -1 if none is left.

    Either branch should move the bound. Closing does so for a site that is largely open in the
    averaged solution, opening for one that is not wholly so, and both in proportion to the
    customers who pay towards it.
    """
    chosen, top_score = -1, -np.inf
    if space.relaxation.state.dense:
        set_prices(space.bundle.centre, instance.cheapest, space.relaxation.prices)
    for site in range(len(fixed)):
        if fixed[site] != FREE:
            continue
        share, score = np.float64(space.average[site]), 0.0
        if space.tuning.branch_on_reduced_cost:
            score = -abs(space.relaxation.reduced[site])
        elif 0 < share < 1:
            score = share * np.sqrt(1 - share) * _payers(space, instance, site)
        elif share >= 1:
            score = _WHOLLY_OPEN_SCORE
        if chosen < 0 or score > top_score:
            chosen, top_score = site, score
    return chosen


@routine
def _payers(space: Workspace, instance: Instance, site: int) -> float:
    """How many customers pay towards a site, each counted by how freely its multiplier moves."""
    multipliers, freedom = space.bundle.centre, space.bundle.metric
    if space.relaxation.state.dense:
        return _sum_where_less(freedom, instance.excess[site], space.relaxation.prices)
    starts, customers, costs = instance.by_site
    payers = np.float32(0)
    for pair in range(starts[site], starts[site + 1]):
        payers += freedom[customers[pair]] * np.float32(costs[pair] < multipliers[customers[pair]])
    return np.float64(payers)


@vectorised
def _sum_where_less(values: Singles, left: Singles, right: Singles) -> float:
    total = np.float32(0)
    for k in range(len(values)):
        total += values[k] * np.float32(left[k] < right[k])
    return np.float64(total)


@routine
def _split_site(stack: NodeStack, site: int, if_open: float, if_closed: float) -> None:
    """Split on a site. The child that opens it goes on top: diving into it finds solutions."""
    closed, top = top_node(stack), stack.state.height - 1
    duplicate_top(stack, 0)
    opened = top_node(stack)
    stack.fixed[top, site], stack.fixed[top + 1, site] = CLOSED, OPEN
    closed.bound = max(closed.bound, if_closed)
    opened.bound = max(opened.bound, if_open)

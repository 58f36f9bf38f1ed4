"""Ruling out the sites and the pairs that would lift the top node's bound past the cutoff."""

from coop.families.location.engines.capacitated.dual.nodes import ban
from coop.families.location.engines.capacitated.dual.relaxation import evaluate, pack_site
from coop.families.location.engines.capacitated.dual.workspace import Workspace
from coop.families.location.engines.capacitated.presolve.instance import Instance
from coop.protocol.data.arrays import CLOSED, OPEN
from coop.search.jit.kernels import routine, signed
from coop.search.jit.vectors import fill
from coop.search.lagrangian.rises import BEYOND, reach_for, risen
from coop.search.tree.stack import top_node, top_slot

# Past a gap of so many spreads, no pair is ruled out for what it would push out of a knapsack.
_WIDEST_PAIR_GAP = 3.0
_LEAST_REACH = 1e-6  # of the spread: a knapsack without any reach finds no rises


@routine
def bound_with(space: Workspace, rise: float) -> float:
    return risen(space.relaxation.state.bound, rise)


@routine
def price_sites(space: Workspace, instance: Instance) -> None:
    """At the best multipliers, find what each free site's other choice would do to the bound."""
    node, selection = top_node(space.stack), space.relaxation.selection
    best = space.best[: space.residual.state.n_customers]
    reach = reach_for(space.tally.cutoff, space.bundle.state.value, instance.spread)
    fixed = space.stack.fixed[top_slot(space.stack)]
    evaluate(space.relaxation, space.residual, instance, fixed, best, reach)
    space.tally.evaluations += 1
    node.bound = max(node.bound, space.relaxation.state.bound)
    fill(space.if_open, 0.0)
    for free, site in enumerate(selection.sites[: selection.state.n_free]):
        space.if_open[site] = selection.if_open[free]
        least = min(selection.if_open[free], selection.if_closed[free])
        node.bound = max(node.bound, bound_with(space, least))


@routine
def fix_sites(space: Workspace) -> None:
    """Fix the sites whose other choice would pass the cutoff, after `price_sites`."""
    selection, fixed = space.relaxation.selection, space.stack.fixed[top_slot(space.stack)]
    for free, site in enumerate(selection.sites[: selection.state.n_free]):
        if bound_with(space, selection.if_open[free]) > space.tally.cutoff:
            fixed[site] = CLOSED
        elif bound_with(space, selection.if_closed[free]) > space.tally.cutoff:
            fixed[site] = OPEN


@routine
def price_pairs(space: Workspace, instance: Instance) -> None:
    """Leave in `if_taken` the rise of the bound if a pair is used, after `price_sites`.

    Its site must then open and take the customer, who leaves every other site that is fixed open.
    """
    residual, if_taken, if_left = (
        space.residual,
        space.relaxation.if_taken,
        space.relaxation.if_left,
    )
    gap = space.tally.cutoff - space.relaxation.state.bound
    fill(space.if_all_left[: residual.state.n_customers], 0.0)
    for site in residual.sites[: residual.state.n_sites]:
        _price_knapsack(space, instance, signed(site), gap)
    for site in residual.sites[: residual.state.n_sites]:
        for pair in range(residual.starts[site], residual.starts[signed(site) + 1]):
            others = space.if_all_left[residual.places[pair]] - if_left[pair]
            if_taken[pair] += space.if_open[site] + others
    space.tally.work += 10 * residual.state.n_pairs


@routine
def _price_knapsack(space: Workspace, instance: Instance, site: int, gap: float) -> None:
    residual, relaxation, reach = space.residual, space.relaxation, gap - space.if_open[site]
    own, value = slice(residual.starts[site], residual.starts[site + 1]), relaxation.values[site]
    if_taken, if_left = relaxation.if_taken[own], relaxation.if_left[own]
    fill(if_taken, 0.0)
    fill(if_left, 0.0)
    if reach < 0:
        return
    reach = BEYOND * reach if reach < _WIDEST_PAIR_GAP * instance.spread else 0.0
    pack_site(relaxation, residual, instance, site, reach + _LEAST_REACH * instance.spread)
    # Packed again it may get a lower value, by rounding or if its table runs out.
    drift = min(relaxation.values[site] - value, 0.0)
    must_open = space.stack.fixed[top_slot(space.stack)][site] == OPEN
    for pair, place in enumerate(residual.places[own]):
        if_taken[pair] = max(if_taken[pair] + drift, 0.0)
        # A huge one would swallow the others in their sum.
        if_left[pair] = min(max(if_left[pair] + drift, 0.0), BEYOND * gap) if must_open else 0.0
        space.if_all_left[place] += if_left[pair]


@routine
def fix_pairs(space: Workspace, instance: Instance) -> int:
    """Ban the pairs that would pass the cutoff, after `price_pairs`.

    Returns how many are left: none, if a customer is left without a site.
    """
    residual, stack, cutoff = space.residual, space.stack, space.tally.cutoff
    marks = stack.listed[top_slot(stack)]
    options = space.options[: residual.state.n_customers]
    left = 0
    for place, customer in enumerate(residual.customers[: len(options)]):
        # All the pairs beyond its horizon count as one option.
        rise = residual.horizon[place] - space.best[place] + space.if_all_left[place]
        options[place] = not bound_with(space, rise) > cutoff
        if not options[place]:
            marks[customer] = instance.starts[signed(customer) + 1] - residual.ends[place]
    for pair in range(residual.state.n_pairs):
        if bound_with(space, space.relaxation.if_taken[pair]) > cutoff:
            ban(instance, marks, signed(residual.origins[pair]))
        else:
            options[residual.places[pair]] += 1
            left += 1
    for count in options:
        left *= count > 0
    return left

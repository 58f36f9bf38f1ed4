"""What becomes of the top node once its bound is known: dropped, narrowed or split."""

import numpy as np

from coop.families.location.engines.capacitated.dual.bounding import is_cramped
from coop.families.location.engines.capacitated.dual.fixing import (
    bound_with,
    fix_pairs,
    fix_sites,
    price_pairs,
    price_sites,
)
from coop.families.location.engines.capacitated.dual.nodes import ban
from coop.families.location.engines.capacitated.dual.pseudocosts import promise_of
from coop.families.location.engines.capacitated.dual.workspace import Workspace
from coop.families.location.engines.capacitated.presolve.instance import Instance
from coop.protocol.data.arrays import CLOSED, FREE, OPEN
from coop.search.jit.kernels import routine, signed
from coop.search.tree.stack import duplicate_top, top_node, top_slot

_WORTH_BRANCHING = 0.75  # of the pairs, left after fixing
# A cramped node that has closed this share of the gap that is left gets more room.
_WORTH_MORE_ROOM = 0.3
_CERTAIN_SITE, _CERTAIN_PAIR = 1e-4, 0.01  # An average this near to 0 or 1 leaves no doubt.
_LEANING_OPEN = 0.3


@routine
def finish_node(space: Workspace, instance: Instance) -> None:
    """Sites come first, for as long as one is in doubt. A node left unsplit is bounded again."""
    node, tally, pairs = top_node(space.stack), space.tally, space.core.state.n_pairs
    price_sites(space, instance)
    if node.bound > tally.cutoff:
        return
    pairs_left = pairs
    if node.whole:
        price_pairs(space, instance)
        pairs_left = fix_pairs(space, instance)
    fix_sites(space)
    worthwhile = _WORTH_MORE_ROOM * (tally.cutoff - node.bound) if node.depth else 0.0
    if is_cramped(space) and node.bound - tally.bound_before > worthwhile:
        return
    node.depth += 1
    free, in_doubt = _choose_site(space)
    if instance.single_source and not in_doubt:
        if not node.whole or pairs_left < _WORTH_BRANCHING * pairs:
            node.whole = True
            return
        pair = _choose_pair(space, _CERTAIN_PAIR if free >= 0 else -1.0)
        if pair >= 0:
            _split_pair(space, instance, pair)
            return
    if free >= 0:
        _split_site(space, free)


@routine
def _choose_site(space: Workspace) -> tuple[int, bool]:
    """Its place among the free sites, or -1; and is any of them open only in part?"""
    selection, fixed = space.relaxation.selection, space.stack.fixed[top_slot(space.stack)]
    chosen, top_score, in_doubt = -1, -np.inf, False
    for free, site in enumerate(selection.sites[: selection.state.n_free]):
        if fixed[site] == FREE:
            share = min(np.float64(space.average[site]), 1.0)
            in_doubt |= _CERTAIN_SITE < share < 1 - _CERTAIN_SITE
            score = promise_of(space.history, signed(site), share)
            if chosen < 0 or score > top_score:
                chosen, top_score = free, score
    return chosen, in_doubt


@routine
def _split_site(space: Workspace, free: int) -> None:
    """The child that the averaged solution leans to goes on top."""
    stack, selection, top = space.stack, space.relaxation.selection, top_slot(space.stack)
    site = selection.sites[free]
    duplicate_top(stack, stack.listed.shape[1])
    for value in (CLOSED, OPEN):
        slot = top + ((space.average[site] > _LEANING_OPEN) == (value == OPEN))
        child = stack.nodes[slot]
        rises = selection.if_open if value == OPEN else selection.if_closed
        stack.fixed[slot, site], child.site = value, site
        child.parent_bound, child.change = child.bound, abs(value - space.average[site])
        child.bound = max(child.bound, bound_with(space, rises[free]))


@routine
def _choose_pair(space: Workspace, least_doubt: float) -> int:
    """Or -1. Either branch should move the bound, as for a pair that the averaged solution takes
    in part: in proportion to its profit, and the more so the fewer options its customer has left.
    """
    core, relaxation, shares = space.core, space.relaxation, space.average[len(space.if_open) :]
    chosen, top_score = -1, -np.inf
    for pair in range(core.state.n_pairs):
        options, share = space.options[core.places[pair]], min(np.float64(shares[pair]), 1.0)
        alive = not bound_with(space, relaxation.if_taken[pair]) > space.tally.cutoff
        if alive and options > 1 and not min(share, 1 - share) <= least_doubt:
            doubt = share * (np.sqrt(1 - share) + 1e-3)
            score = doubt * (abs(relaxation.profits[pair]) + 1e-300) / options
            if chosen < 0 or score > top_score:
                chosen, top_score = pair, score
    return chosen


@routine
def _split_pair(space: Workspace, instance: Instance, pair: int) -> None:
    """The child that uses the pair goes on top."""
    stack, core, top = space.stack, space.core, top_slot(space.stack)
    origin, customer = signed(core.origins[pair]), signed(core.customers[core.places[pair]])
    duplicate_top(stack, stack.listed.shape[1])
    ban(instance, stack.listed[top], origin)
    stack.fixed[top + 1, len(space.if_open) + customer] = instance.sites[origin]
    child = top_node(stack)
    child.bound = max(child.bound, bound_with(space, space.relaxation.if_taken[pair]))

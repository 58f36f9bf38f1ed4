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
from coop.families.location.engines.capacitated.dual.nodes import ban, note_rise, promise_of
from coop.families.location.engines.capacitated.dual.workspace import Workspace, is_pruned
from coop.families.location.engines.capacitated.presolve.instance import Instance
from coop.protocol.data.arrays import CLOSED, FREE, OPEN
from coop.search.jit.kernels import routine, signed
from coop.search.lagrangian.rises import WORTH_BRANCHING, pair_score
from coop.search.tree.stack import duplicate_top, top_node, top_slot

# A cramped node that has closed this share of the gap that is left gets more room.
_WORTH_MORE_ROOM = 0.3
_DECIDED_SITE, _DECIDED_PAIR = 1e-4, 0.01  # An average this near to 0 or 1 leaves no doubt.
_LEANING_OPEN = 0.3  # A site whose average is above this is tried open first.


@routine
def finish_node(space: Workspace, instance: Instance) -> bool:
    """Drop, narrow or split the top node. False if it is left as a transportation problem."""
    stack, node, pairs = space.stack, top_node(space.stack), space.residual.state.n_pairs
    note_rise(space.history, node, stack.fixed[top_slot(stack)], space.tally.cutoff)
    if is_pruned(space):
        stack.state.height -= 1
        return True
    if not instance.single_source and space.relaxation.selection.state.n_free == 0:
        return False
    price_sites(space, instance)
    if is_pruned(space):
        return True
    pairs_left = pairs
    if node.whole:
        price_pairs(space, instance)
        pairs_left = fix_pairs(space, instance)
    fix_sites(space)
    worthwhile = _WORTH_MORE_ROOM * (space.tally.cutoff - node.bound) if node.depth else 0.0
    if not (is_cramped(space) and node.bound - space.tally.bound_before > worthwhile):
        _branch(space, instance, pairs_left < WORTH_BRANCHING * pairs)
    return True


@routine
def _branch(space: Workspace, instance: Instance, much_fixed: bool) -> None:
    """Split on a site while one is in doubt, then on a pair. An unsplit node is bounded again."""
    node = top_node(space.stack)
    node.depth += 1
    free, in_doubt = _choose_site(space)
    if instance.single_source and not in_doubt:
        if not node.whole or much_fixed:
            node.whole = True
            return
        pair = _choose_pair(space, _DECIDED_PAIR if free >= 0 else -1.0)
        if pair >= 0:
            _split_pair(space, instance, pair)
            return
    if free >= 0:
        _split_site(space, free)


@routine
def _choose_site(space: Workspace) -> tuple[int, bool]:
    """The place of the free site to branch on, or -1; and whether any is open only in part."""
    selection, fixed = space.relaxation.selection, space.stack.fixed[top_slot(space.stack)]
    chosen, top_score, in_doubt = -1, -np.inf, False
    for free, site in enumerate(selection.sites[: selection.state.n_free]):
        if fixed[site] == FREE:
            share = min(np.float64(space.average[site]), 1.0)
            in_doubt |= _DECIDED_SITE < share < 1 - _DECIDED_SITE
            score = promise_of(space.history, signed(site), share)
            if chosen < 0 or score > top_score:
                chosen, top_score = free, score
    return chosen, in_doubt


@routine
def _split_site(space: Workspace, free: int) -> None:
    """Split on a site. The child that the averaged solution leans to goes on top."""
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
    """The pair to branch on, of those whose share is so far from 0 and 1; or -1."""
    residual, relaxation, shares = (
        space.residual,
        space.relaxation,
        space.average[len(space.if_open) :],
    )
    chosen, top_score = -1, -np.inf
    for pair in range(residual.state.n_pairs):
        options, share = space.options[residual.places[pair]], min(np.float64(shares[pair]), 1.0)
        alive = not bound_with(space, relaxation.if_taken[pair]) > space.tally.cutoff
        if alive and options > 1 and not min(share, 1 - share) <= least_doubt:
            score = pair_score(share, relaxation.profits[pair], options)
            if chosen < 0 or score > top_score:
                chosen, top_score = pair, score
    return chosen


@routine
def _split_pair(space: Workspace, instance: Instance, pair: int) -> None:
    """Split on a pair. The child that uses it goes on top."""
    stack, residual, top = space.stack, space.residual, top_slot(space.stack)
    origin, customer = (
        signed(residual.origins[pair]),
        signed(residual.customers[residual.places[pair]]),
    )
    duplicate_top(stack, stack.listed.shape[1])
    ban(instance, stack.listed[top], origin)
    stack.fixed[top + 1, len(space.if_open) + customer] = instance.sites[origin]
    child = top_node(stack)
    child.bound = max(child.bound, bound_with(space, space.relaxation.if_taken[pair]))

"""The root: rounds of bounding, local search and reduction, for as long as they pay."""

import numpy as np

from coop.families.location.engines.uncapacitated.bounds.ascent import ascend
from coop.families.location.engines.uncapacitated.bounds.reoptimisation import (
    price_root,
    useful_pairs,
)
from coop.families.location.engines.uncapacitated.presolve.instance import Instance, is_covering
from coop.families.location.engines.uncapacitated.root.parts import (
    find_parts,
    loose_ends,
    may_split,
)
from coop.families.location.engines.uncapacitated.root.splitting import Splitter
from coop.families.location.engines.uncapacitated.tree import nodes
from coop.families.location.engines.uncapacitated.tree.explorer import Explorer
from coop.families.location.engines.uncapacitated.tree.recording import record_prices
from coop.protocol.data.arrays import CLOSED, FREE, Fixings, Floats
from coop.protocol.deadline import Resumable
from coop.protocol.wire.certificate import Step, as_integers
from coop.search.lagrangian.node_loop import PAUSED

_ASCENT_OPERATIONS = 20_000_000  # about a step
# The first rounds are short, so that a solution and longer lists come early.
_FIRST_ROUND_ITERATIONS = 40
_ROUND_GROWTH = 4  # after a round that used all its iterations
# Another round follows one that closed this share of the gap.
_ROUND_GAIN = 0.05
_POLISHES_PER_ROUND = 8  # at most
# Lists are rebuilt when that drops this share of the pairs.
_WORTH_DROPPING = 0.25
_MOST_SPLITS = 50  # Each fixes sites, which may let the rest fall apart again.
# The first step is a share of the multipliers' mean height or, if they have none, of a share of a
# customer's range of costs. It is only a guess, which the bundle method corrects.
_FIRST_STEP, _DEFAULT_HEIGHT = 0.02, 0.1


def solve_whole(explorer: Explorer) -> Resumable[None]:
    """Search a subproblem from its root, until it is solved or the explorer's lease is spent."""
    yield from settle_root(explorer, explorer.instance.floor, explorer.instance.fixed)
    yield from explorer.branch("plunge")
    yield


def settle_root(explorer: Explorer, bound: float, fixed: Fixings) -> Resumable[None]:
    """Push the root and tighten it. It is left ready for branching, unless it is pruned."""
    push_root(explorer, bound, fixed)
    return tighten_root(explorer)


def tighten_root(explorer: Explorer) -> Resumable[None]:
    """Run rounds on the root, which is on the stack, for as long as they close the gap."""
    space, stack, most = explorer.space, explorer.space.stack, explorer.settings.root_iterations
    node, fixed, multipliers = stack.nodes[0], stack.fixed[0], stack.multipliers[0]
    gap, iterations = np.inf, _FIRST_ROUND_ITERATIONS
    splits_left = _MOST_SPLITS * explorer.settings.split
    while True:
        began, space.tally.root_round = explorer.operations, min(iterations, most)
        while explorer.advance() == PAUSED:
            yield
        if stack.state.height == 0:
            return
        iterations *= _ROUND_GROWTH if space.tally.iterations >= iterations else 1
        yield
        yield from _polish(explorer, fixed, 2 * explorer.operations - began)
        if node["bound"] > explorer.cutoff:
            return
        if explorer.settings.reduce:
            yield from _reduce(explorer, fixed, multipliers, _WORTH_DROPPING)
        widened = yield from explorer.widen()
        gap, before = explorer.cutoff - node["bound"], gap
        if widened or gap < (1 - _ROUND_GAIN) * before:
            continue
        promising = splits_left and may_split(explorer.instance)
        if not (promising and (yield from _settle_parts(explorer, fixed, multipliers))):
            break
        splits_left -= 1
    node["depth"], node["root_bound"] = 1, node["bound"]


def push_root(explorer: Explorer, bound: float, fixed: Fixings) -> None:
    instance = explorer.instance
    multipliers = _first_multipliers(instance)
    scale = (multipliers - instance.cheapest).mean()
    default = _DEFAULT_HEIGHT * (instance.ceiling - instance.floor) / len(multipliers)
    step = _FIRST_STEP * (scale or default)
    node = bound, bound, step, instance.min_open, instance.max_open, 0
    nodes.push_node(explorer.space.stack, fixed, multipliers, node)


def _first_multipliers(instance: Instance) -> Floats:
    """Multipliers from dual ascent, raised past the nearest sites if a count limit calls for it."""
    multipliers, sites = np.zeros(len(instance.cheapest)), len(instance.opening)
    starts, listed, costs = instance.by_customer
    if is_covering(instance):
        # Ascent would end in a corner that the bundle method cannot leave.
        shares = np.maximum(instance.opening, 0) / np.maximum(np.diff(instance.by_site.starts), 1)
        return instance.cheapest + np.minimum.reduceat(shares[listed], starts[:-1])
    ascend(instance, multipliers, np.zeros(sites), _ASCENT_OPERATIONS)
    typical = np.minimum(starts[:-1] + sites // (2 * instance.max_open), starts[1:] - 1)
    return np.maximum(multipliers, costs[typical])


def _polish(explorer: Explorer, fixed: Fixings, until: int) -> Resumable[None]:
    """Polish once, and again while that gains and costs less than the bounding did."""
    for attempt in range(_POLISHES_PER_ROUND):
        cutoff = explorer.cutoff
        yield from explorer.polish(fixed)
        if explorer.operations >= until or (attempt and explorer.cutoff == cutoff):
            return
        yield


def _reduce(
    explorer: Explorer, fixed: Fixings, multipliers: Floats, share: float
) -> Resumable[None]:
    """Fix sites by reduced cost, and drop pairs if at least this share of them can go."""
    prices = price_root(explorer.space.relaxation, explorer.instance, fixed, multipliers)
    if explorer.journal:
        prices = record_prices(explorer.journal, prices, fixed, explorer.cutoff)
    np.copyto(fixed, prices.fixings(explorer.cutoff), where=fixed == FREE)
    explorer.usable = fixed != CLOSED
    useful = yield from useful_pairs(explorer.instance, prices, explorer.cutoff)
    if np.count_nonzero(useful.pairs) <= (1 - share) * len(useful.pairs):
        if journal := explorer.journal:
            journal.write(
                Step.REDUCE, 0, as_integers(explorer.cutoff + journal.writer.state.offset)
            )
        yield from explorer.relist((yield from useful.pieces(explorer.instance.by_customer)))


def _settle_parts(explorer: Explorer, fixed: Fixings, multipliers: Floats) -> Resumable[bool]:
    """Solve the root's independent parts. Were there any, and could they be solved?"""
    while True:
        yield from _reduce(explorer, fixed, multipliers, share=0)
        if not (found := find_parts(explorer.instance, fixed, whole=bool(explorer.journal))).parts:
            return False
        # An unlisted site could tie any two parts together.
        if not (short := loose_ends(explorer.instance, fixed)).any():
            return (yield from Splitter(explorer, solve_whole).settle(found))
        yield from explorer.lengthen(short)

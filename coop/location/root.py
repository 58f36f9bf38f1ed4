"""The root: rounds of bounding, local search and reduction, for as long as they pay."""

import os

import numpy as np

from coop.location import nodes
from coop.location.ascent import ascend
from coop.location.explorer import Explorer
from coop.location.instance import Instance
from coop.location.lists import Job
from coop.location.reduction import Prices, price_root, useful_pairs
from coop.location.tree import PAUSED
from coop.protocol.arrays import CLOSED, FREE, Fixings, Floats

_ASCENT_OPERATIONS = 20_000_000
# Another round follows one that closed this share of the gap.
_ROUND_GAIN = 0.05
# Lists are rebuilt when that drops this share of the pairs.
_WORTH_DROPPING = 0.25
E = lambda k, d: float(os.environ.get(k, d))


def settle_root(explorer: Explorer, bound: float, fixed: Fixings) -> Job[Prices | None]:
    """Leaves the root on the stack, ready to be split, unless it is pruned."""
    stack = explorer.space.stack
    _push_root(explorer, bound, fixed)
    node, gap = stack.nodes[0], np.inf
    while True:
        _rescale(explorer)
        while explorer.advance() == PAUSED:
            yield
        if stack.state.height == 0:
            return None
        yield
        yield from explorer.polish(stack.fixed[0])
        if node["bound"] > explorer.cutoff:
            return None
        prices = price_root(
            explorer.space.relaxation, explorer.instance, stack.fixed[0], stack.multipliers[0]
        )
        yield from reduce_root(explorer, prices)
        widened = yield from explorer.widen()
        gap, before = explorer.cutoff - node["bound"], gap
        if E("DBG", 0):
            print(
                f"ev={explorer.space.tally.evaluations} ops={explorer.operations / 1e9:.2f} b={node['bound']:.2f} cut={explorer.cutoff:.1f} pairs={len(explorer.instance.by_customer.costs)} free={(stack.fixed[0] < 0).sum()} step={node['step']:.3g} w={widened}"
            )
        if not widened and gap > (1 - _ROUND_GAIN) * before:
            node["depth"] = 1
            return prices


def reduce_root(explorer: Explorer, prices: Prices) -> Job[None]:
    if not explorer.settings.reduce:
        return
    fixed = explorer.space.stack.fixed[0]
    np.copyto(fixed, prices.fixings(explorer.cutoff), where=fixed == FREE)
    explorer.usable = fixed != CLOSED
    pairs = len(explorer.instance.by_customer.costs)
    pieces = yield from useful_pairs(explorer.instance, prices, explorer.cutoff)
    if sum(len(piece.costs) for piece in pieces) < (1 - _WORTH_DROPPING) * pairs:
        yield from explorer.relist(pieces)


def _push_root(explorer: Explorer, bound: float, fixed: Fixings) -> None:
    instance = explorer.instance
    multipliers = _first_multipliers(instance)
    # Only a first guess at the scale of the multipliers: the bundle method corrects it.
    scale = (multipliers - instance.cheapest).mean()
    step = 0.02 * (scale or 0.1 * (instance.ceiling - instance.floor) / len(multipliers))
    nodes.push(
        explorer.space.stack,
        fixed,
        multipliers,
        (bound, step, instance.min_open, instance.max_open, 0),
    )


def _first_multipliers(instance: Instance) -> Floats:
    """Dual ascent knows no count limit, which leaves each customer a share of the sites."""
    multipliers, sites = np.zeros(len(instance.cheapest)), len(instance.opening)
    ascend(instance, multipliers, np.zeros(sites), _ASCENT_OPERATIONS)
    starts, _, costs = instance.by_customer
    share = np.minimum(
        starts[:-1] + int(E("SH", 1) * sites / instance.max_open) * (instance.max_open < sites),
        starts[1:] - 1,
    )
    return np.maximum(multipliers, costs[share])


def _rescale(explorer: Explorer) -> None:
    """Where customers differ much in weight or remoteness, so do their multipliers' moves."""
    sizes = explorer.space.stack.multipliers[0] - explorer.instance.cheapest
    if (mean := sizes.mean()) > 0:
        a = E("MA", 0.7)
        scales = (1 - a) + a * (sizes / mean) ** E("MP", 1)
        explorer.space.scales[:] = scales / scales.mean()

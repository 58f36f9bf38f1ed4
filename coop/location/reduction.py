"""Reduced-cost fixing at the root, for pairs as well as sites.

Serving customer j from site i costs at least the bound with i open, plus what the pair costs
above j's multiplier. Where that passes the cutoff, no better solution uses the pair.
"""

from typing import NamedTuple

import numpy as np

from coop.location.instance import Instance
from coop.location.lists import Job, Piece, owners, row_ranges
from coop.location.relaxation import Relaxation, evaluate, restrict
from coop.location.reoptimisation import CERTAIN, raise_site_bounds
from coop.protocol.arrays import CLOSED, OPEN, Fixings, Floats
from coop.search.jit import kernel


class Prices(NamedTuple):
    """One evaluation of the root. It holds for any cutoff, and so gains from a later incumbent."""

    bound: float
    multipliers: Floats
    if_open: Floats  # per site; inf for one that is closed
    if_closed: Floats  # inf for one that is open

    def fixings(self, cutoff: float) -> Fixings:
        fixed = np.full(len(self.if_open), -1, np.int8)
        fixed[self.if_closed > cutoff] = OPEN
        fixed[self.if_open > cutoff] = CLOSED
        return fixed


def price_root(
    relaxation: Relaxation, instance: Instance, fixed: Fixings, multipliers: Floats
) -> Prices:
    multipliers = multipliers.copy()
    if_open, if_closed = (np.where(fixed == value, np.inf, -np.inf) for value in (CLOSED, OPEN))
    bound = _evaluate_once(relaxation, instance, fixed, multipliers, if_open, if_closed)
    return Prices(bound, multipliers, np.fmax(if_open, bound), np.fmax(if_closed, bound))


def useful_pairs(instance: Instance, prices: Prices, cutoff: float) -> Job[list[Piece]]:
    """The lists without the pairs that no better solution uses."""
    (starts, all_sites, all_costs), pieces = instance.by_customer, []
    beyond = prices.bound + CERTAIN * (instance.horizon - prices.multipliers)
    horizon = np.where(beyond > cutoff, np.inf, instance.horizon)
    for rows in row_ranges(instance.by_customer):
        if pieces:
            yield
        span, own = slice(starts[rows.start], starts[rows.stop]), slice(rows.start, rows.stop)
        customers = owners(starts[rows.start : rows.stop + 1])
        sites, costs = all_sites[span], all_costs[span]
        above = np.maximum(costs - prices.multipliers[own][customers], 0)
        keep = ~(prices.if_open[sites] + CERTAIN * above > cutoff)
        lengths = np.bincount(customers[keep], minlength=len(rows))
        pieces.append(Piece(lengths, sites[keep], costs[keep], horizon[own]))
    return pieces


@kernel
def _evaluate_once(
    relaxation: Relaxation,
    instance: Instance,
    fixed: Fixings,
    multipliers: Floats,
    if_open: Floats,
    if_closed: Floats,
) -> float:
    if not restrict(relaxation, instance, fixed, instance.min_open, instance.max_open):
        return np.inf
    relaxation.state.dense = False
    evaluate(relaxation, instance, fixed, multipliers)
    raise_site_bounds(relaxation, if_open, if_closed)
    return relaxation.state.bound

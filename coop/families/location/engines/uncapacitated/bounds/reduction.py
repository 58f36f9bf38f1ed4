"""Reduced-cost fixing at the root, for pairs as well as sites.

Serving customer j from site i costs at least the bound with i open, plus what the pair costs
above j's multiplier. Where that passes the cutoff, no better solution uses the pair.
"""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.uncapacitated.bounds.relaxation import (
    Relaxation,
    evaluate,
    restrict,
)
from coop.families.location.engines.uncapacitated.bounds.reoptimisation import (
    CERTAIN,
    raise_site_bounds,
)
from coop.families.location.engines.uncapacitated.presolve.instance import Instance
from coop.families.location.engines.uncapacitated.presolve.shortlists import (
    Lists,
    Piece,
    owners,
    row_ranges,
)
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Bools, Fixings, Floats
from coop.protocol.deadline import Resumable
from coop.search.jit.kernels import kernel


class Prices(NamedTuple):
    """One evaluation of the root."""

    bound: float
    multipliers: Floats
    if_open: Floats  # per site; inf for one that is closed
    if_closed: Floats  # inf for one that is open

    def fixings(self, cutoff: float) -> Fixings:
        fixed = np.full(len(self.if_open), FREE, np.int8)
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


class Useful(NamedTuple):
    """What of the lists a better solution may use."""

    pairs: Bools
    horizon: Floats

    def pieces(self, lists: Lists) -> Resumable[list[Piece]]:
        pieces = []
        for rows, span in row_ranges(lists):
            keep = self.pairs[span]
            lengths = np.bincount(
                owners(lists.starts, rows)[keep], minlength=len(self.horizon[rows])
            )
            pieces.append(
                Piece(
                    lengths, lists.others[span][keep], lists.costs[span][keep], self.horizon[rows]
                )
            )
            if span.stop < len(self.pairs):
                yield
        return pieces


def useful_pairs(instance: Instance, prices: Prices, cutoff: float) -> Resumable[Useful]:
    starts, sites, costs = instance.by_customer
    pairs = np.empty(len(costs), np.bool_)
    for rows, span in row_ranges(instance.by_customer):
        above = np.maximum(costs[span] - prices.multipliers[rows][owners(starts, rows)], 0)
        pairs[span] = ~(prices.if_open[sites[span]] + CERTAIN * above > cutoff)
        if span.stop < len(pairs):
            yield
    beyond = prices.bound + CERTAIN * (instance.horizon - prices.multipliers)
    return Useful(pairs, np.where(beyond > cutoff, np.inf, instance.horizon))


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

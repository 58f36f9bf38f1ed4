"""Reduced-cost fixing: what one evaluation says about nearby nodes, without evaluating again.

At fixed multipliers the relaxation only picks sites by reduced cost. Forcing one site, or the
number of sites, changes that choice in a way that can be read off the reduced costs.
"""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.uncapacitated.bounds.relaxation import (
    Relaxation,
    evaluate,
    restrict,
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
from coop.search.jit.kernels import kernel, routine
from coop.search.jit.vectors import sort_by
from coop.search.lagrangian.rises import exchange_values

# Each rise is a sum of terms of one sign, so this share of it is safe from rounding.
SAFE_SHARE = 1 - 2.0**-28


@routine
def raise_site_bounds(relaxation: Relaxation, if_open: Floats, if_closed: Floats) -> None:
    """For each free site, raise the bound for forcing it against the relaxed solution."""
    state, reduced, free = relaxation.state, relaxation.reduced, relaxation.free
    taken, left = free[: state.taken], free[state.taken : state.n_free]
    displaced, entering = exchange_values(reduced, taken, left, state.min_taken, state.max_taken)
    bound = state.bound
    for site in taken:
        if_closed[site] = max(if_closed[site], bound + SAFE_SHARE * (entering - reduced[site]))
    for site in left:
        if_open[site] = max(if_open[site], bound + SAFE_SHARE * (reduced[site] - displaced))


@routine
def close_hopeless(relaxation: Relaxation, if_open: Floats, cutoff: float, fixed: Fixings) -> None:
    """Close unchosen sites whose opening would pass the cutoff. The relaxation stays current."""
    state, free = relaxation.state, relaxation.free
    kept = state.taken
    for place in range(state.taken, state.n_free):
        site = free[place]
        if if_open[site] > cutoff:
            fixed[site] = CLOSED
        else:
            free[kept] = site
            kept += 1
    state.n_free = kept


@routine
def raise_count_bounds(relaxation: Relaxation, bounds: Floats) -> None:
    """Raise `bounds[k]`, for each allowed k, to the bound if exactly k sites were open."""
    state, reduced = relaxation.state, relaxation.reduced
    free, taken, n_open = relaxation.free[: state.n_free], state.taken, state.n_open
    sort_by(free[:taken], reduced)
    sort_by(free[taken:], reduced)
    bounds[n_open + taken] = max(bounds[n_open + taken], state.bound)
    rise = 0.0
    for count in range(taken + 1, min(state.max_taken, len(free)) + 1):
        rise += reduced[free[count - 1]]
        bounds[n_open + count] = max(bounds[n_open + count], state.bound + SAFE_SHARE * rise)
    rise = 0.0
    for count in range(taken - 1, max(state.min_taken, 0) - 1, -1):
        rise -= reduced[free[count]]
        bounds[n_open + count] = max(bounds[n_open + count], state.bound + SAFE_SHARE * rise)


@routine
def tighten(bounds: Floats, cutoff: float, min_open: int, max_open: int) -> tuple[int, int]:
    """Narrow a range of counts past those whose bound passes the cutoff. It may end up empty."""
    while min_open <= max_open and bounds[min_open] > cutoff:
        min_open += 1
    while min_open <= max_open and bounds[max_open] > cutoff:
        max_open -= 1
    return min_open, max_open


class Prices(NamedTuple):
    """One evaluation of the root, with the bounds if each site were forced."""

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
    """Evaluate once, in double precision, and find the bounds for forcing each site."""
    multipliers = multipliers.copy()
    if_open, if_closed = (np.where(fixed == value, np.inf, -np.inf) for value in (CLOSED, OPEN))
    bound = _evaluate_once(relaxation, instance, fixed, multipliers, if_open, if_closed)
    return Prices(bound, multipliers, np.fmax(if_open, bound), np.fmax(if_closed, bound))


class Useful(NamedTuple):
    """The pairs and the horizons that a better solution may use."""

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
    """Find the pairs that a better solution may use.

    Serving a customer from a site costs at least the bound with the site open, plus what the pair
    costs above the customer's multiplier. Where that passes the cutoff, the pair can go.
    """
    starts, sites, costs = instance.by_customer
    pairs = np.empty(len(costs), np.bool_)
    for rows, span in row_ranges(instance.by_customer):
        above = np.maximum(costs[span] - prices.multipliers[rows][owners(starts, rows)], 0)
        pairs[span] = ~(prices.if_open[sites[span]] + SAFE_SHARE * above > cutoff)
        if span.stop < len(pairs):
            yield
    beyond = prices.bound + SAFE_SHARE * (instance.horizon - prices.multipliers)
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

"""Reduced-cost tests: how far the bound *rises*, at fixed multipliers, when one choice is forced.

A choice whose rise takes the bound past the cutoff is ruled out, and the rest guide the branching.
"""

import numpy as np

from coop.protocol.data.arrays import Array, Floats
from coop.search.jit.kernels import routine

# Rises are sought a little past the gap, so that one cut off there still passes it.
BEYOND = 1.01
# Exact rises cost more the farther they are sought, so that has limits, in spreads.
_LEAST_REACH, _WIDEST_GAP = 0.01, 1e3
# A rise is a sum over the knapsacks, and this share of it is safe from rounding.
_SAFE_SHARE = 1 - 1e-9
# A node that fixing leaves with a smaller share of its pairs is bounded again before it is split.
WORTH_BRANCHING = 0.75
# No useful multiplier is anywhere near, and sums of them stay in the range of single precision.
LARGEST_MULTIPLIER = 1e20
# These keep a pair that is wholly taken, or has no profit, ahead of those that are not taken.
_LEAST_DOUBT, _LEAST_PROFIT = 1e-3, 1e-300


@routine
def reach_for(cutoff: float, value: float, spread: float) -> float:
    """How far the knapsacks must find rises exactly, where the relaxation has this value."""
    return BEYOND * min(max(cutoff - value, 0.0), _WIDEST_GAP * spread) + _LEAST_REACH * spread


@routine
def risen(bound: float, rise: float) -> float:
    """The safe bound after a rise that the knapsacks have found."""
    return bound + _SAFE_SHARE * rise


@routine
def pair_score(share: float, profit: float, options: int) -> float:
    """The merit of branching on a pair, of which the averaged solution takes this share.

    Either branch should move the bound. They do for a pair that is taken in part, in proportion to
    its profit, and the more so the fewer options its client has left.
    """
    doubt = share * (np.sqrt(max(1 - share, 0.0)) + _LEAST_DOUBT)
    return float(doubt * (abs(profit) + _LEAST_PROFIT) / options)


@routine
def exchange_values(
    values: Floats, taken: Array, left: Array, fewest: int, most: int
) -> tuple[float, float]:
    """The values that leave and enter a choice by count, when another item is forced in or out.

    `taken` are the items of least total value, from `fewest` to `most` of them. Forcing in one of
    those `left` raises that total by its value less the first result. Forcing out one that is
    taken raises it by the second result less its value.
    """
    dearest, cheapest = -np.inf, np.inf
    for item in taken:
        dearest = max(dearest, values[item])
    if len(taken) == fewest or len(taken) == most:  # Otherwise none that is left is negative.
        for item in left:
            cheapest = min(cheapest, values[item])
    # At a limit another item must change too. Elsewhere one does only if that pays.
    displaced = dearest if len(taken) == most else max(dearest, 0.0)
    return displaced, cheapest if len(taken) == fewest else min(cheapest, 0.0)

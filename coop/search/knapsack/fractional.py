"""The knapsack whose items may be taken in part."""

import numpy as np

from coop.protocol.data.arrays import Floats, Singles
from coop.search.jit.kernels import routine, vectorised


@routine
def pack_fractions(
    scratch: Floats, profits: Floats, sizes: Floats, room: float, guess: float, taken: Singles
) -> tuple[float, float]:
    """A bound on the greatest profit, which `taken` attains, and the price of a unit of room.

    `scratch` has three rows as long as the items.
    """
    price = _critical_ratio(scratch, profits, sizes, room, guess)
    gain, load, tied = _take_above(profits, sizes, scratch[0], price, taken)
    if price > 0 and tied > 0:
        share = (room - load) / tied
        for item in range(len(profits)):
            taken[item] = share if scratch[0, item] == price else taken[item]
    return gain + price * room, price


@routine
def _critical_ratio(
    scratch: Floats, profits: Floats, sizes: Floats, room: float, pivot: float
) -> float:
    """The profit per size at which the knapsack fills, by weighted quickselect.

    It leaves the items' ratios in the first row of `scratch`.
    """
    own, ratios, weights = scratch[0], scratch[1], scratch[2]
    for item in range(len(profits)):
        own[item] = profits[item] / sizes[item] if profits[item] > 0 else 0.0
    above, level = _weights_from(own[: len(profits)], sizes, pivot)
    if above > room:
        count = _keep_between(own[: len(profits)], sizes, pivot, np.inf, ratios, weights)
    elif above + level >= room or pivot == 0:
        return pivot
    else:
        room -= above + level
        count = _keep_between(own[: len(profits)], sizes, 0.0, pivot, ratios, weights)
    while count > 0:
        pivot = float(ratios[count // 2])
        above, level = _weights_from(ratios[:count], weights, pivot)
        if above > room:
            count = _keep_between(ratios[:count], weights, pivot, np.inf, ratios, weights)
        elif above + level >= room:
            return pivot
        else:
            room -= above + level
            count = _keep_between(ratios[:count], weights, 0.0, pivot, ratios, weights)
    return 0.0


@vectorised
def _weights_from(ratios: Floats, weights: Floats, pivot: float) -> tuple[float, float]:
    """The total weight of the items above the pivot, and of those at it."""
    above = level = 0.0
    for item in range(len(ratios)):
        weight = weights[item]
        above += weight if ratios[item] > pivot else 0.0
        level += weight if ratios[item] == pivot else 0.0
    return above, level


@routine
def _keep_between(
    ratios: Floats, weights: Floats, low: float, high: float, kept: Floats, kept_weights: Floats
) -> int:
    count = np.uint64(0)
    for item in range(len(ratios)):
        ratio = ratios[item]
        kept[count], kept_weights[count] = ratio, weights[item]
        count += np.uint64((ratio > low) & (ratio < high))
    return int(np.int64(count))


@vectorised
def _take_above(
    profits: Floats, sizes: Floats, ratios: Floats, price: float, taken: Singles
) -> tuple[float, float, float]:
    """Take the items above the price. Returns their margins' sum, their load and the ties' size."""
    gain = load = tied = 0.0
    for item in range(len(profits)):
        size = sizes[item]
        margin = profits[item] - price * size
        taken[item] = 1 if ratios[item] > price else 0
        gain += margin if margin > 0 else 0.0
        load += size if ratios[item] > price else 0.0
        tied += size if ratios[item] == price else 0.0
    return gain, load, tied

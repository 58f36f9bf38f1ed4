"""A knapsack's greedy solution: each item whose profit exceeds the price of its size."""

import numpy as np

from coop.protocol.data.arrays import Floats, Singles
from coop.search.jit.kernels import routine, vectorised
from coop.search.jit.vectors import total

# A price is close enough once two greedy solutions, one too heavy, differ by so many mean items.
_CLOSE_ITEMS = 1.5


@routine
def fitting_price(profits: Floats, sizes: Floats, room: int, guess: float) -> float:
    """One at which the greedy solution fits, and nearly the least such. Any would be correct."""
    if _load_at(profits, sizes, 0.0) <= room:
        return 0.0
    low, high, price, stride = 0.0, np.inf, guess if guess > 0 else 1e-3, 1.02
    over = under = np.inf
    close_enough = _CLOSE_ITEMS * total(sizes) / len(sizes)
    while True:
        load = _load_at(profits, sizes, price)
        if load > room:
            low, over = price, load - room
        else:
            high, under = price, room - load
        if under == 0 or over + under <= close_enough or high - low < 1e-4 * low + 1e-290:
            break
        stride = min(stride * stride, 1e3)
        price = low * stride if high == np.inf else high / stride if low == 0 else (low + high) / 2
    return high


@vectorised
def _load_at(profits: Floats, sizes: Floats, price: float) -> float:
    load = 0.0
    for item in range(len(profits)):
        load += sizes[item] if _margin(profits[item], sizes[item], price) > 0 else 0.0
    return load


@vectorised
def take_greedily(
    profits: Floats, sizes: Floats, price: float, margins: Floats, taken: Singles
) -> tuple[float, float]:
    """Returns the sum of the positive margins, and the load."""
    gain = load = 0.0
    for item in range(len(profits)):
        margin = margins[item] = _margin(profits[item], sizes[item], price)
        taken[item] = 1 if margin > 0 else 0
        gain += margin if margin > 0 else 0.0
        load += sizes[item] if margin > 0 else 0.0
    return gain, load


@routine
def _margin(profit: float, size: float, price: float) -> float:
    """Apart from its sums, so that it is rounded alike in each."""
    return profit - price * size

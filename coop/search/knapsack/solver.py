"""The 0-1 knapsack problem, by dynamic programming around its greedy solution.

At a price per unit of room, the greedy solution takes each item whose profit exceeds the price of
its size. Any solution is worth the linear bound less its *loss*: the price of the room that it
leaves, plus the margin of each item in which it differs from the greedy one. Items are considered
in order of margin, until the next one's alone is a greater loss than that of the best solution.

A row of the table holds, for shifts in load from the greedy solution's, the least loss with the
items so far.
"""

import numpy as np

from coop.protocol.data.arrays import Floats, Singles
from coop.search.jit.kernels import routine, vectorised
from coop.search.jit.vectors import total
from coop.search.knapsack import dense_table, sparse_table
from coop.search.knapsack.workspace import Knapsack, least_loss, line_up, note_rises

# A price is close enough once two greedy solutions, one too heavy, differ by so many mean items.
_CLOSE_ITEMS = 1.5
# The search for it starts from the last one, with a factor that is squared at each try, up to a
# limit. Bisection then ends at this relative width.
_DEFAULT_PRICE, _FIRST_STRIDE, _LONGEST_STRIDE, _PRICE_PRECISION = 1e-3, 1.02, 1e3, 1e-4


@routine
def pack(
    sack: Knapsack, profits: Floats, sizes: Floats, room: int, reach: float, taken: Singles
) -> float:
    """A bound on the greatest profit, which `taken` attains unless the table runs out.

    `state.price` is a guess on entry. `reach` is the greatest rise that `rises` must find exactly.
    """
    state = sack.state
    state.price = fitting_price(profits, sizes, room, state.price)
    gain, load = take_greedily(profits, sizes, state.price, sack.margins, taken)
    state.linear_bound, state.slack = gain + state.price * room, room - int(load)
    state.work += 6 * len(profits) + 40
    state.rows, state.best_loss = 0, state.price * state.slack
    state.unseen_loss = state.best_loss + reach
    line_up(sack, sizes)
    if state.waiting > 0 and state.sparse:
        sparse_table.fill_rows(sack, sizes, reach)
        sparse_table.trace_back(sack, sizes, taken)
    elif state.waiting > 0:
        dense_table.fill_rows(sack, sizes, reach)
        dense_table.trace_back(sack, sizes, taken)
    return state.linear_bound - least_loss(state)


@routine
def rises(sack: Knapsack, sizes: Floats, if_taken: Floats, if_left: Floats) -> None:
    """Find, after `pack`, by how much at least its bound falls if an item is taken, or left."""
    for item in range(len(sizes)):  # What its margin alone shows.
        note_rises(sack, item, 0.0, 0.0, if_taken, if_left)
    if sack.state.rows > 0 and sack.state.sparse:
        sparse_table.find_rises(sack, sizes, if_taken, if_left)
    elif sack.state.rows > 0:
        dense_table.find_rises(sack, sizes, if_taken, if_left)


@routine
def fitting_price(profits: Floats, sizes: Floats, room: int, guess: float) -> float:
    """A price at which the greedy solution fits, and nearly the least such. Any is correct."""
    if _load_at(profits, sizes, 0.0) <= room:
        return 0.0
    low, high = 0.0, np.inf
    price, stride = guess if guess > 0 else _DEFAULT_PRICE, _FIRST_STRIDE
    over = under = np.inf
    close_enough = _CLOSE_ITEMS * total(sizes) / len(sizes)
    while True:
        load = _load_at(profits, sizes, price)
        if load > room:
            low, over = price, load - room
        else:
            high, under = price, room - load
        if (
            under == 0
            or over + under <= close_enough
            or high - low < _PRICE_PRECISION * low + 1e-290
        ):
            break
        stride = min(stride * stride, _LONGEST_STRIDE)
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
    """Take each item that is worth its price. Returns their margins' sum, and the load."""
    gain = load = 0.0
    for item in range(len(profits)):
        margin = margins[item] = _margin(profits[item], sizes[item], price)
        taken[item] = 1 if margin > 0 else 0
        gain += margin if margin > 0 else 0.0
        load += sizes[item] if margin > 0 else 0.0
    return gain, load


@routine
def _margin(profit: float, size: float, price: float) -> float:
    """An item's profit over its price: a routine apart, so that each sum rounds it alike."""
    return profit - price * size

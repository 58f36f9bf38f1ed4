"""The 0-1 knapsack problem, by dynamic programming around its greedy solution.

At a price per unit of room, the greedy solution takes each item whose profit exceeds the price of
its size. Any solution is worth the linear bound less its *loss*: the price of the room that it
leaves, plus the margin of each item in which it differs from the greedy one. Items are considered
in order of margin, until the next one's alone is a greater loss than that of the best solution.

A row of the table holds, for shifts in load from the greedy solution's, the least loss with the
items so far.
"""

from coop.protocol.data.arrays import Floats, Singles
from coop.search.jit.kernels import routine
from coop.search.knapsack import dense_table, sparse_table
from coop.search.knapsack.greedy import fitting_price, take_greedily
from coop.search.knapsack.workspace import Knapsack, least_loss, line_up, note_rises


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
    """After `pack`: by how much at least its bound falls if an item must be taken, or left."""
    for item in range(len(sizes)):  # What its margin alone shows.
        note_rises(sack, item, 0.0, 0.0, if_taken, if_left)
    if sack.state.rows > 0 and sack.state.sparse:
        sparse_table.find_rises(sack, sizes, if_taken, if_left)
    elif sack.state.rows > 0:
        dense_table.find_rises(sack, sizes, if_taken, if_left)

"""The knapsack's table where sizes are large: a row lists only the states that no other beats.

A state is a shift in load and the margins lost on the way to it. One beats another if it is no
heavier and has no less profit. So along a row the shifts rise, and the profits do.
"""

import numpy as np

from coop.protocol.data.arrays import Floats, Singles
from coop.search.jit.kernels import routine
from coop.search.knapsack.workspace import (
    MOST_ROWS,
    Knapsack,
    KnapsackState,
    next_margin,
    note_rises,
    shift_of,
    take_next,
)

_SHIFT, _LOSS = 0, 1


@routine
def fill_rows(sack: Knapsack, sizes: Floats, reach: float) -> None:
    """Add a row for each item in order of margin, for as long as one can matter."""
    state, starts, states = sack.state, sack.starts, sack.states[: len(sack.states) // 2]
    states[0, _SHIFT] = states[0, _LOSS] = starts[0] = 0
    starts[1] = 1
    while state.waiting > 0:
        item, row = take_next(sack, sizes), state.rows
        if next_margin(state) >= state.unseen_loss:
            return
        own, room = states[starts[row] : starts[row + 1]], states[starts[row + 1] :]
        if row == MOST_ROWS or len(room) < 2 * len(own):
            state.unseen_loss = next_margin(state)
            return
        count = _extend(sack, own, room, item, sizes, state.slack + state.removable)
        count = _drop_dead_ends(state, room[:count])
        sack.items[row], starts[row + 2], state.rows = item, starts[row + 1] + count, row + 1
        best = _best_fitting(room[:count], state.slack)
        if best >= 0:
            unused = state.price * (state.slack - room[best, _SHIFT])
            state.best_loss = min(state.best_loss, room[best, _LOSS] + unused)
        state.unseen_loss = state.best_loss + reach


@routine
def trace_back(sack: Knapsack, sizes: Floats, taken: Singles) -> None:
    """Change the greedy solution in `taken` to the best in the table."""
    starts, rows = sack.starts, sack.state.rows
    last = sack.states[starts[rows] : starts[rows + 1]]
    best = _best_fitting(last, sack.state.slack)
    if best < 0:  # Rounding has cost it the last one that fits; the greedy solution will do.
        return
    shift, loss = last[best]
    for row in range(rows - 1, -1, -1):
        own, item = sack.states[starts[row] : starts[row + 1]], sack.items[row]
        place = _best_fitting(own, shift)
        if place < 0 or own[place, _SHIFT] != shift or own[place, _LOSS] != loss:
            taken[item] = 1 - taken[item]
            shift, loss = own[_best_fitting(own, shift - shift_of(sack.margins[item], sizes[item]))]


@routine
def find_rises(sack: Knapsack, sizes: Floats, if_taken: Floats, if_left: Floats) -> None:
    """Find the rises of the items that have rows, by a pass backwards.

    `after` lists the states of the later items alone. The pass stops if that overflows.
    """
    state, spare = sack.state, sack.states[len(sack.states) // 2 :]
    half, after = len(spare) // 2, spare[:1]
    after[0, _SHIFT] = after[0, _LOSS] = 0
    for row in range(state.rows - 1, -1, -1):
        own, item = sack.states[sack.starts[row] : sack.starts[row + 1]], sack.items[row]
        margin = sack.margins[item]
        kept = _least_sum(own, after, state.slack, state.price)
        changed = _least_sum(own, after, state.slack - shift_of(margin, sizes[item]), state.price)
        note_rises(sack, item, kept, changed + abs(margin), if_taken, if_left)
        if 2 * len(after) > half:
            return
        before = spare[(state.rows - row) % 2 * half :]
        after = before[: _extend(sack, after, before, item, sizes, np.inf)]
        state.work += 4 * len(own)


@routine
def _extend(
    sack: Knapsack, row: Floats, following: Floats, item: int, sizes: Floats, heaviest: float
) -> int:
    """Merge the row with itself changed by the item. Returns how many states that leaves."""
    state, margin = sack.state, abs(sack.margins[item])
    moved = shift_of(sack.margins[item], sizes[item])
    kept = changed = count = 0
    most_profit = -np.inf
    while kept < len(row) or changed < len(row):
        if changed == len(row) or (
            kept < len(row) and row[kept, _SHIFT] <= row[changed, _SHIFT] + moved
        ):
            shift, loss = row[kept, _SHIFT], row[kept, _LOSS]
            kept += 1
        else:
            shift, loss = row[changed, _SHIFT] + moved, row[changed, _LOSS] + margin
            changed += 1
        profit = state.price * shift - loss
        if profit > most_profit and loss <= state.unseen_loss and shift <= heaviest:
            count -= count > 0 and following[count - 1, _SHIFT] == shift
            following[count, _SHIFT], following[count, _LOSS], most_profit = shift, loss, profit
            count += 1
    state.work += 20 * len(row) + 50
    return count


@routine
def _drop_dead_ends(state: KnapsackState, row: Floats) -> int:
    """Drop the states that are no good and can afford no further item. How many are left?"""
    count, affordable = 0, state.unseen_loss - next_margin(state)
    for place in range(len(row)):
        shift, loss = row[place, _SHIFT], row[place, _LOSS]
        final = loss + state.price * (state.slack - shift)
        row[count, _SHIFT], row[count, _LOSS] = shift, loss
        count += (loss <= affordable) | ((shift <= state.slack) & (final <= state.unseen_loss))
    return count


@routine
def _best_fitting(row: Floats, room: float) -> int:
    """The last state whose shift is within the room; -1 if there is none."""
    low, high = -1, len(row)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if row[middle, _SHIFT] <= room else (low, middle)
    return low


@routine
def _least_sum(row: Floats, others: Floats, room: int, price: float) -> float:
    """The least loss of a state from each list, with the price of the room that they leave."""
    least, other = np.inf, len(others) - 1
    for place in range(len(row)):
        while other >= 0 and row[place, _SHIFT] + others[other, _SHIFT] > room:
            other -= 1
        if other >= 0:
            unused = room - row[place, _SHIFT] - others[other, _SHIFT]
            least = min(least, row[place, _LOSS] + others[other, _LOSS] + price * unused)
    return least

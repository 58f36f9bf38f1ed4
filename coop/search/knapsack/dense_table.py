"""The knapsack's table where sizes are small: a row has a loss for every shift in a range.

Leaving room unused counts as a shift, made before all others, so that every solution ends at the
shift that fills the knapsack. Rows are in single precision, and their loops vectorise.
"""

import numpy as np

from coop.protocol.data.arrays import Floats, Singles
from coop.search.jit.kernels import routine
from coop.search.jit.vectors import copy, fill
from coop.search.knapsack.workspace import (
    MOST_ROWS,
    TINY,
    Knapsack,
    next_margin,
    note_rises,
    shift_of,
    take_next,
)

_TRIM_MARGIN = 1.001  # keeps a shift whose loss is past the limit only by rounding


@routine
def fill_rows(sack: Knapsack, sizes: Floats, reach: float) -> None:
    """Add a row for each item in order of margin, for as long as one can matter."""
    state, slack = sack.state, sack.state.slack
    unused = int(min(slack + state.removable, slack + reach / (state.price + 1e-300) + 1))
    if not _open_row(sack, 0, 0, max(slack - state.addable, 0), unused):
        state.unseen_loss = 0.0
        return
    first = sack.table[_cells(sack, 0)]
    for place in range(len(first)):
        first[place] = state.price * (sack.lowest[0] + place)

    while state.waiting > 0:
        item, row = take_next(sack, sizes), state.rows
        if next_margin(state) >= state.unseen_loss:
            return
        affordable = state.unseen_loss - next_margin(state)
        _trim(sack, row, np.float32(affordable * _TRIM_MARGIN + TINY))
        shift, losses = shift_of(sack.margins[item], sizes[item]), sack.table[_cells(sack, row)]
        low = max(sack.lowest[row] + min(shift, 0), slack - state.addable)
        high = min(sack.highest[row] + max(shift, 0), slack + state.removable)
        if not _open_row(sack, row + 1, sack.starts[row] + len(losses), low, high):
            state.unseen_loss = next_margin(state)
            return
        following, offset = sack.table[_cells(sack, row + 1)], low - sack.lowest[row]
        _step(following, losses, offset, offset - shift, abs(sack.margins[item]))
        sack.items[row], state.rows = item, row + 1
        state.best_loss = min(state.best_loss, np.float64(following[slack - low]))
        state.unseen_loss = state.best_loss + reach
        state.work += len(following) // 4 + 50


@routine
def find_rises(sack: Knapsack, sizes: Floats, if_taken: Floats, if_left: Floats) -> None:
    """Find the rises of the items that have rows, by a pass backwards.

    `after` has, for each shift of a row, the least loss from there to the end.
    """
    state, half = sack.state, len(sack.onward) // 2
    after = sack.onward[: sack.highest[state.rows] - sack.lowest[state.rows] + 1]
    fill(after, np.inf)
    after[state.slack - sack.lowest[state.rows]] = 0
    for row in range(state.rows - 1, -1, -1):
        item, losses = sack.items[row], sack.table[_cells(sack, row)]
        margin, offset = sack.margins[item], sack.lowest[row] - sack.lowest[row + 1]
        shift = offset + shift_of(margin, sizes[item])
        kept, changed = _least_sum(losses, after, offset), _least_sum(losses, after, shift)
        note_rises(sack, item, kept, changed + abs(margin), if_taken, if_left)

        before = sack.onward[(state.rows - row) % 2 * half :][: len(losses)]
        _step(before, after, offset, shift, abs(margin))
        after = before
        state.work += len(losses) // 2 + 60


@routine
def _open_row(sack: Knapsack, row: int, start: int, low: int, high: int) -> bool:
    """Lay out a row for the shifts from `low` to `high`. False if there is no room for it."""
    width = high - low + 1
    if row > MOST_ROWS or start + width > len(sack.table) or 2 * width > len(sack.onward):
        return False
    sack.starts[row], sack.lowest[row], sack.highest[row] = start, low, high
    return True


@routine
def _cells(sack: Knapsack, row: int) -> slice:
    return slice(sack.starts[row], sack.starts[row] + sack.highest[row] - sack.lowest[row] + 1)


@routine
def _trim(sack: Knapsack, row: int, limit: np.float32) -> None:
    """Drop the shifts at either end that no further item can lead anywhere from."""
    losses, full = sack.table[_cells(sack, row)], sack.state.slack - sack.lowest[row]
    first, last = 0, len(losses) - 1
    while first < full and losses[first] > limit:
        first += 1
    while last > full and losses[last] > limit:
        last -= 1
    sack.starts[row] += first
    sack.highest[row] = sack.lowest[row] + last
    sack.lowest[row] += first


@routine
def trace_back(sack: Knapsack, sizes: Floats, taken: Singles) -> None:
    """Change the greedy solution in `taken` to the best in the table."""
    shift = sack.state.slack
    for row in range(sack.state.rows - 1, -1, -1):
        loss = sack.table[_cells(sack, row + 1)][shift - sack.lowest[row + 1]]
        item = sack.items[row]
        inside = sack.lowest[row] <= shift <= sack.highest[row]
        if not (inside and sack.table[_cells(sack, row)][shift - sack.lowest[row]] == loss):
            taken[item] = 1 - taken[item]
            shift -= shift_of(sack.margins[item], sizes[item])


@routine
def _step(target: Singles, source: Singles, kept: int, changed: int, margin: float) -> None:
    """target[k] = min(source[k + kept], source[k + changed] + margin), where those exist."""
    start, end = _overlap(target, source, kept)
    fill(target[:start], np.inf)
    copy(source[start + kept :][: end - start], target[start:])
    fill(target[end:], np.inf)
    start, end = _overlap(target, source, changed)
    lowered, others, cost = target[start:end], source[start + changed :], np.float32(margin)
    for k in range(len(lowered)):
        lowered[k] = others[k] + cost if others[k] + cost < lowered[k] else lowered[k]


@routine
def _least_sum(losses: Singles, onward: Singles, offset: int) -> float:
    start, end = _overlap(losses, onward, offset)
    here = losses[start:end]
    there = onward[start + offset :]
    least = np.float32(np.inf).view(np.int32)
    for k in range(len(here)):  # Floats from 0 are in the order of their bits, which vectorises.
        least = min(least, np.float32(here[k] + there[k]).view(np.int32))
    return np.float64(np.int32(least).view(np.float32))


@routine
def _overlap(target: Singles, source: Singles, offset: int) -> tuple[int, int]:
    """The range of k for which both target[k] and source[k + offset] exist."""
    start = min(max(-offset, 0), len(target))
    return start, max(min(len(target), len(source) - offset), start)

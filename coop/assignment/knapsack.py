"""The 0-1 knapsack problem, by dynamic programming around its greedy solution.

At a price per unit of room, the greedy solution takes each item whose profit exceeds the price of
its size. Any solution is worth the linear bound less its *loss*: the price of the room that it
leaves, plus the margin of each item in which it differs from the greedy one. Items are considered
in order of margin, until the next one's alone is a greater loss than that of the best solution.

A row of the table holds, for each shift in load from the greedy solution's, the least loss with
the items so far. Leaving room unused counts as a shift, made before all others, so that every
solution ends at the shift that fills the knapsack.
"""

from typing import NamedTuple

import numpy as np

from coop.assignment.greedy import fitting_price, take_greedily
from coop.protocol.arrays import Floats, Ints, Singles
from coop.search.jit import record, routine
from coop.search.vectors import copy, fill

# Past this the search is cut short, and gives a bound. It takes 4 bytes each.
TABLE_CELLS = 1 << 21
_MOST_ROWS = 1000
# Losses are sums of positive terms in single precision, each of which may add this share of
# error, or underflow.
_ROUNDOFF, _TINY = 2.0**-23, 1e-37
# A key holds an item's margin, as a share of the greatest that matters, above the item itself.
_ITEM_BITS = 24
_KEY_RANGE = 2.0**38


class KnapsackState:
    price: float
    linear_bound: float
    slack: int  # the room that the greedy solution leaves
    rows: int  # the items considered
    best_loss: float
    unseen_loss: float  # every solution that the table lacks loses at least this
    work: int


class Knapsack(NamedTuple):
    state: KnapsackState
    margins: Floats  # per item; positive where the greedy solution takes it
    keys: Ints
    table: Singles
    onward: Singles  # two rows of the backward pass
    items: Ints  # per row: the item that leads on from it
    starts: Ints  # per row: its place in the table
    lowest: Ints  # per row: its range of shifts
    highest: Ints


def new_knapsack(items: int, cells: int = TABLE_CELLS) -> Knapsack:
    return Knapsack(
        record(KnapsackState),
        np.zeros(items),
        np.zeros(items, np.int64),
        np.empty(cells, np.float32),
        np.empty(cells, np.float32),
        *(np.zeros(_MOST_ROWS + 2, np.int64) for _ in range(4)),
    )


@routine
def pack(
    sack: Knapsack, profits: Floats, sizes: Floats, room: int, reach: float, taken: Singles
) -> float:
    """A bound on the greatest profit, which `taken` attains unless the table runs out.

    `state.price` is a guess on entry. `reach` is the greatest rise that `rises` must find exactly.
    """
    state, margins = sack.state, sack.margins[: len(profits)]
    state.price = fitting_price(profits, sizes, room, state.price)
    gain, load = take_greedily(profits, sizes, state.price, margins, taken)
    state.linear_bound, state.slack = gain + state.price * room, room - int(load)
    state.work += 6 * len(profits) + 40
    state.rows, state.best_loss = 0, state.price * state.slack
    state.unseen_loss = state.best_loss + reach
    if state.unseen_loss > 0:
        _fill_table(sack, sizes, margins, reach)
        _trace_back(sack, sizes, taken)
    return state.linear_bound - _certain(state, min(state.best_loss, state.unseen_loss))


@routine
def rises(sack: Knapsack, sizes: Floats, if_taken: Floats, if_left: Floats) -> None:
    """After `pack`: by how much at least its bound falls if an item must be taken, or left."""
    state, half = sack.state, len(sack.onward) // 2
    least = _certain(state, min(state.best_loss, state.unseen_loss))
    for item in range(len(sizes)):
        margin = sack.margins[item]
        rise = max(_certain(state, abs(margin)) - least, 0.0)
        if_taken[item], if_left[item] = (0.0, rise) if margin > 0 else (rise, 0.0)
    if state.rows == 0:
        return
    after = sack.onward[: sack.highest[state.rows] - sack.lowest[state.rows] + 1]
    fill(after, np.inf)
    after[state.slack - sack.lowest[state.rows]] = 0
    for row in range(state.rows - 1, -1, -1):
        item, losses = sack.items[row], sack.table[_cells(sack, row)]
        margin, offset = sack.margins[item], sack.lowest[row] - sack.lowest[row + 1]
        shift = offset + _shift(margin, sizes[item])
        if_kept = min(_least_sum(losses, after, offset), state.unseen_loss)
        if_changed = min(_least_sum(losses, after, shift) + abs(margin), state.unseen_loss)
        kept = max(_certain(state, if_kept) - least, 0.0)
        changed = max(_certain(state, max(if_changed, abs(margin))) - least, 0.0)
        if_taken[item], if_left[item] = (kept, changed) if margin > 0 else (changed, kept)

        before = sack.onward[(state.rows - row) % 2 * half :][: len(losses)]
        _step(before, after, offset, shift, abs(margin))
        after = before
        state.work += len(losses) // 2 + 60


@routine
def _fill_table(sack: Knapsack, sizes: Floats, margins: Floats, reach: float) -> None:
    state, slack, limit = sack.state, sack.state.slack, sack.state.unseen_loss
    waiting, removable, addable, per_loss = 0, 0, 0, _KEY_RANGE / max(limit, 1e-280)
    for item in range(len(margins)):
        if abs(margins[item]) < limit:
            sack.keys[waiting] = int(abs(margins[item]) * per_loss) << _ITEM_BITS | item
            waiting += 1
            removable += int(sizes[item]) * (margins[item] > 0)
            addable += int(sizes[item]) * (margins[item] <= 0)
    if waiting == 0:
        return
    unused = int(min(slack + removable, slack + reach / (state.price + 1e-300) + 1))
    if not _open_row(sack, 0, 0, max(slack - addable, 0), unused):
        state.unseen_loss = 0.0
        return
    first = sack.table[_cells(sack, 0)]
    for place in range(len(first)):
        first[place] = state.price * (sack.lowest[0] + place)

    while waiting > 0:
        key, row = _pop_least(sack.keys[:waiting]), state.rows
        item, next_margin = key & (1 << _ITEM_BITS) - 1, (key >> _ITEM_BITS) / per_loss
        if next_margin >= limit:
            break
        waiting -= 1
        _trim(sack, row, np.float32((limit - next_margin) * 1.001 + _TINY))
        shift, losses = _shift(margins[item], sizes[item]), sack.table[_cells(sack, row)]
        removable, addable = removable + min(shift, 0), addable - max(shift, 0)
        low = max(sack.lowest[row] + min(shift, 0), slack - addable)
        high = min(sack.highest[row] + max(shift, 0), slack + removable)
        if not _open_row(sack, row + 1, sack.starts[row] + len(losses), low, high):
            limit = next_margin
            break
        following, offset = sack.table[_cells(sack, row + 1)], low - sack.lowest[row]
        _step(following, losses, offset, offset - shift, abs(margins[item]))
        sack.items[row], state.rows = item, row + 1
        state.best_loss = min(state.best_loss, np.float64(following[slack - low]))
        limit = state.best_loss + reach
        state.work += len(following) // 4 + waiting // 2 + 50
    state.unseen_loss = limit


@routine
def _open_row(sack: Knapsack, row: int, start: int, low: int, high: int) -> bool:
    """False if there is no room for it."""
    width = high - low + 1
    if row > _MOST_ROWS or start + width > len(sack.table) or 2 * width > len(sack.onward):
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
def _trace_back(sack: Knapsack, sizes: Floats, taken: Singles) -> None:
    shift = sack.state.slack
    for row in range(sack.state.rows - 1, -1, -1):
        loss = sack.table[_cells(sack, row + 1)][shift - sack.lowest[row + 1]]
        item = sack.items[row]
        inside = sack.lowest[row] <= shift <= sack.highest[row]
        if not (inside and sack.table[_cells(sack, row)][shift - sack.lowest[row]] == loss):
            taken[item] = 1 - taken[item]
            shift -= _shift(sack.margins[item], sizes[item])


@routine
def _shift(margin: float, size: float) -> int:
    return -int(size) if margin > 0 else int(size)


@routine
def _certain(state: KnapsackState, loss: float) -> float:
    return max(loss * (1 - (state.rows + 8) * _ROUNDOFF) - _TINY, 0.0)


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


@routine
def _pop_least(keys: Ints) -> int:
    """The last key takes its place."""
    least, last = keys[0], keys[-1]
    for k in range(len(keys)):
        least = min(least, keys[k])
    for k in range(len(keys)):
        keys[k] = last if keys[k] == least else keys[k]
    return int(least)

"""A knapsack's working memory, and its items in order of margin."""

from typing import NamedTuple

import numpy as np

from coop.protocol.data.arrays import Floats, Ints, Singles
from coop.search.jit.kernels import record, routine

# Up to this size of an item, the table is faster with a cell for every load.
LARGEST_DENSE = 5000
# Past these the search is cut short, and gives a bound. Together they take some 20 MB at most.
_CELLS = 1 << 21
_CELLS_PER_STATE = 16
MOST_ROWS = 1000
# Losses are sums of positive terms in single precision, each of which may add this share of
# error, or underflow.
_ROUNDOFF, TINY = 2.0**-23, 1e-37
# A key holds an item's margin, as a share of the greatest that matters, above the item itself.
_ITEM_BITS = 24
_KEY_RANGE = 2.0**38


class KnapsackState:
    price: float
    sparse: bool  # which kind of table to use
    linear_bound: float
    slack: int  # the room that the greedy solution leaves
    rows: int  # the items considered
    best_loss: float
    unseen_loss: float  # every solution that the table lacks loses at least this
    waiting: int  # items not yet considered
    removable: int  # the size of those that the greedy solution takes
    addable: int  # and of the others
    key: int  # of the last item taken from them
    key_scale: float
    work: int


class Knapsack(NamedTuple):
    state: KnapsackState
    margins: Floats  # per item; positive where the greedy solution takes it
    keys: Ints  # of the waiting items
    items: Ints  # per row: the item that leads on from it
    starts: Ints  # per row: its place in the table
    lowest: Ints  # per dense row: its range of shifts
    highest: Ints
    table: Singles  # the dense rows
    onward: Singles  # two more, for the backward pass
    states: Floats  # [state, (shift, loss)]: the sparse rows, and as much again for that pass


def new_knapsack(items: int, cells: int = _CELLS) -> Knapsack:
    return Knapsack(
        state=record(KnapsackState),
        margins=np.zeros(items),
        keys=np.zeros(items, np.int64),
        items=np.zeros(MOST_ROWS + 3, np.int64),
        starts=np.zeros(MOST_ROWS + 3, np.int64),
        lowest=np.zeros(MOST_ROWS + 3, np.int64),
        highest=np.zeros(MOST_ROWS + 3, np.int64),
        table=np.empty(cells, np.float32),
        onward=np.empty(cells, np.float32),
        states=np.empty((2 * (cells // _CELLS_PER_STATE + 2), 2)),
    )


@routine
def line_up(sack: Knapsack, sizes: Floats) -> None:
    """Queue the items whose margins are small enough to matter."""
    state, margins, limit = sack.state, sack.margins, sack.state.unseen_loss
    waiting, removable, addable, scale = 0, 0, 0, _KEY_RANGE / max(limit, 1e-280)
    for item in range(len(sizes)):
        if abs(margins[item]) < limit:
            sack.keys[waiting] = int(abs(margins[item]) * scale) << _ITEM_BITS | item
            waiting += 1
            removable += int(sizes[item]) * (margins[item] > 0)
            addable += int(sizes[item]) * (margins[item] <= 0)
    state.waiting, state.key_scale = waiting, scale
    state.removable, state.addable = removable, addable


@routine
def take_next(sack: Knapsack, sizes: Floats) -> int:
    """Take from the queue the item of least margin. The last key takes its place."""
    state, keys = sack.state, sack.keys[: sack.state.waiting]
    least, last = keys[0], keys[-1]
    for k in range(len(keys)):
        least = min(least, keys[k])
    for k in range(len(keys)):
        keys[k] = last if keys[k] == least else keys[k]
    item = int(least & (1 << _ITEM_BITS) - 1)
    shift = shift_of(sack.margins[item], sizes[item])
    state.key, state.waiting = least, state.waiting - 1
    state.removable += min(shift, 0)
    state.addable -= max(shift, 0)
    state.work += len(keys) // 2
    return item


@routine
def next_margin(state: KnapsackState) -> float:
    """A lower bound on the margin of the item just taken, and of all that wait."""
    return (state.key >> _ITEM_BITS) / state.key_scale


@routine
def shift_of(margin: float, size: float) -> int:
    """The change in load if an item differs from the greedy solution."""
    return -int(size) if margin > 0 else int(size)


@routine
def _safe(state: KnapsackState, loss: float) -> float:
    """A loss, less all that rounding can have added."""
    return max(loss * (1 - (state.rows + 8) * _ROUNDOFF) - TINY, 0.0)


@routine
def least_loss(state: KnapsackState) -> float:
    return _safe(state, min(state.best_loss, state.unseen_loss))


@routine
def note_rises(
    sack: Knapsack, item: int, kept: float, changed: float, if_taken: Floats, if_left: Floats
) -> None:
    """Set an item's rises, from the least losses with its greedy choice kept, and changed."""
    state, margin = sack.state, sack.margins[item]
    kept, changed = min(kept, state.unseen_loss), max(min(changed, state.unseen_loss), abs(margin))
    kept = max(_safe(state, kept) - least_loss(state), 0.0)
    changed = max(_safe(state, changed) - least_loss(state), 0.0)
    if_taken[item], if_left[item] = (kept, changed) if margin > 0 else (changed, kept)

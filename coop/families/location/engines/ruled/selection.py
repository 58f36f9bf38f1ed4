"""The relaxation's choice among the free sites, or the free plants, once each has its value."""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.ruled.rows import Kept
from coop.protocol.data.arrays import FREE, OPEN, Fixings, Floats, Indices, Singles
from coop.search.jit.kernels import routine
from coop.search.jit.vectors import partition_by
from coop.search.knapsack.solver import pack, rises
from coop.search.knapsack.workspace import Knapsack, new_knapsack
from coop.search.lagrangian.rises import exchange_values

_CELLS = 1 << 19  # of the knapsack's table, past which it gives only a bound


class Selection(NamedTuple):
    sack: Knapsack
    chosen: Singles  # per facility
    if_open: Floats  # per facility, after a choice with a reach: the rise of the bound
    if_closed: Floats
    free: Indices  # From here on, scratch with an entry for each free one.
    profits: Floats
    sizes: Floats
    taken: Singles
    if_taken: Floats
    if_left: Floats


def new_selection(facilities: int) -> Selection:
    chosen, taken = np.zeros((2, facilities), np.float32)
    if_open, if_closed, profits, sizes, if_taken, if_left = np.zeros((6, facilities))
    sack, free = new_knapsack(facilities, _CELLS), np.zeros(facilities, np.uint32)
    return Selection(
        sack, chosen, if_open, if_closed, free, profits, sizes, taken, if_taken, if_left
    )


@routine
def select(selection: Selection, kept: Kept, fixed: Fixings, values: Floats, reach: float) -> float:
    """Choose the facilities, and bound the sum of their values; inf if there is no choice."""
    least, count, opened, size = 0.0, 0, 0, 0.0
    for facility in range(kept.first, kept.last):
        selection.chosen[facility] = fixed[facility] == OPEN
        if fixed[facility] == OPEN:
            least, opened = least + values[facility], opened + 1
            size += kept.sizes[facility - kept.first] if len(kept.sizes) else 0.0
        elif fixed[facility] == FREE:
            selection.free[count] = facility
            count += 1
    free = selection.free[:count]
    if len(kept.sizes):
        return least + _by_size(selection, kept, free, values, kept.side - size, reach)
    return least + _by_count(selection, free, values, kept.fewest - opened, kept.most - opened)


@routine
def _by_size(
    selection: Selection, kept: Kept, free: Indices, values: Floats, side: float, reach: float
) -> float:
    """The knapsack's items are the facilities that close if it covers, and else those that open."""
    count, sack = len(free), selection.sack
    profits = selection.profits[:count]
    sizes = selection.sizes[:count]
    taken = selection.taken[:count]
    least, room = 0.0, -side if kept.covers else side
    for item, facility in enumerate(free):
        sizes[item] = kept.sizes[np.int64(facility) - kept.first]
        profits[item] = values[facility] if kept.covers else -values[facility]
        least += values[facility] if kept.covers else 0.0
        room += sizes[item] if kept.covers else 0.0
    if room < 0 or count == 0:
        return np.inf if room < 0 else 0.0
    least -= pack(sack, profits, sizes, int(room), reach, taken)
    if reach > 0:
        rises(sack, sizes, selection.if_taken[:count], selection.if_left[:count])
    for item, facility in enumerate(free):
        selection.chosen[facility] = (taken[item] > 0) != kept.covers
        if_taken, if_left = selection.if_taken[item], selection.if_left[item]
        selection.if_open[facility] = if_left if kept.covers else if_taken
        selection.if_closed[facility] = if_taken if kept.covers else if_left
    return least


@routine
def _by_count(selection: Selection, free: Indices, values: Floats, fewest: int, most: int) -> float:
    fewest, most, paying = max(fewest, 0), min(most, len(free)), 0
    if fewest > most:
        return np.inf
    for facility in free:
        paying += values[facility] < 0
    least, count = 0.0, min(max(paying, fewest), most)
    partition_by(free, values, count)
    displaced, entering = exchange_values(values, free[:count], free[count:], fewest, most)
    for rank, facility in enumerate(free):
        selection.chosen[facility] = rank < count
        least += values[facility] if rank < count else 0.0
        selection.if_open[facility] = 0.0 if rank < count else values[facility] - displaced
        selection.if_closed[facility] = entering - values[facility] if rank < count else 0.0
    selection.sack.state.work += 12 * len(free)
    return least

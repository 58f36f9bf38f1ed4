"""Lists the subsets that gain more than a threshold in a quadratic knapsack problem.

A subset gains its items' own gains and the weights of its pairs. The search is depth-first, and
can pause anywhere. For its bound, an item's pairs with later ones count as its *plane*: half of
the most that they can add within the room left.
"""

from typing import NamedTuple

import numpy as np

from coop.protocol.data.arrays import Array, Floats, Ints
from coop.search.jit.kernels import kernel, record, routine, vectorised
from coop.search.jit.vectors import aligned, copy

_LEVELS = 100  # A greater room is counted in coarser grains.
_PASSES = 4  # over the items, in search of a better price of room for one bound
_ROUNDED_UP = 1 + 2.0**-45  # At a poor price of room, a bound and a profit can nearly cancel.
_PRICE_CUT = 0.8  # on the price of room, until a choice is too large


class KnapsackState:
    threshold: float
    found: int
    depth: int  # the items in the current subset; -1 at the end
    grain: int
    work: int


class Knapsack(NamedTuple):
    """A quadratic knapsack problem, and the stack of the search through its subsets."""

    state: KnapsackState
    modules: Ints  # for each item
    sizes: Floats
    weights: Floats  # [item, item]
    planes: Floats  # [first later item, room in grains, item]; -inf if the item does not fit
    members: Array  # of the current subset, a bit for each module
    # For each depth.
    gains: Floats  # [depth, item]: of adding it
    totals: Floats
    rooms: Ints
    nexts: Ints  # the first item that is not yet decided
    rates: Floats  # the price of room that last gave a good bound


def new_knapsack(
    modules: Ints, sizes: Ints, weights: Floats, gains: Floats, room: int, members: Array
) -> Knapsack:
    """Sets up the search over these items. `members` are in every subset, and no items."""
    count, grain = len(modules), room // _LEVELS + 1
    sack = Knapsack(
        record(KnapsackState, grain=grain),
        modules,
        sizes.astype(np.float64),
        weights,
        np.empty((count, room // grain + 1, count)),
        members,
        aligned(count + 1, count),
        np.zeros(count + 1),
        np.full(count + 1, room),
        np.full(count + 1, -1),
        np.zeros(count + 1),
    )
    sack.gains[0] = gains
    return sack


@kernel
def list_subsets(sack: Knapsack, members: Array, totals: Floats, operations: int) -> None:
    """Lists further subsets, until the arrays are full, the work is spent or the search ends."""
    state, until = sack.state, sack.state.work + operations
    if not state.work:
        _set_planes(sack)
    while state.depth >= 0 and state.found < len(totals) and state.work < until:
        depth, item = state.depth, sack.nexts[state.depth]
        if item < 0:  # A subset that is new.
            sack.nexts[depth] = sack.nexts[depth - 1] if depth else 0
            if sack.totals[depth] > state.threshold:
                copy(sack.members, members[state.found])
                totals[state.found] = sack.totals[depth]
                state.found += 1
            continue
        item = _next_hopeful(sack, depth, item)
        if item >= 0:
            _add(sack, depth, item)
        else:
            state.depth -= 1
            if depth:
                _toggle(sack, sack.nexts[depth - 1] - 1)


@routine
def _add(sack: Knapsack, depth: int, item: int) -> None:
    sack.nexts[depth], sack.nexts[depth + 1] = item + 1, -1
    sack.totals[depth + 1] = sack.totals[depth] + sack.gains[depth, item]
    sack.rooms[depth + 1] = sack.rooms[depth] - np.int64(sack.sizes[item])
    sack.rates[depth + 1] = sack.rates[depth]
    before, after, weights = sack.gains[depth], sack.gains[depth + 1], sack.weights[item]
    for later in range(len(after)):
        after[later] = before[later] + weights[later]
    _toggle(sack, item)
    sack.state.depth += 1
    sack.state.work += 20 + len(after) // 2


@routine
def _toggle(sack: Knapsack, item: int) -> None:
    sack.members[sack.modules[item] // 8] ^= 1 << sack.modules[item] % 8


@routine
def _next_hopeful(sack: Knapsack, depth: int, first: int) -> int:
    """The first item from `first` on that may be next in a subset above the threshold; or -1."""
    room, needed = sack.rooms[depth], sack.state.threshold - sack.totals[depth]
    for item in range(first, len(sack.sizes)):
        if sack.sizes[item] > room:  # The sizes rise.
            break
        planes = sack.planes[item, room // sack.state.grain]
        bound = _bound(sack, depth, item, planes, needed)
        if bound <= needed:
            break
        profit = sack.gains[depth, item] + planes[item] - sack.rates[depth] * sack.sizes[item]
        if bound * _ROUNDED_UP + profit > needed:
            return item
    return -1


@routine
def _bound(sack: Knapsack, depth: int, first: int, planes: Floats, needed: float) -> float:
    """A Lagrangian bound on what the items from `first` on can add.

    Any price of room gives one, and it looks for a better price by cutting planes.
    """
    gains, sizes, room = sack.gains[depth, first:], sack.sizes[first:], sack.rooms[depth]
    rate, least = sack.rates[depth], np.inf
    # Two choices, each as its profit and its size: one that is too large, and one that fits.
    large, small = (0.0, -1.0), (0.0, 0.0)
    for _ in range(_PASSES):
        profit, size = _choice(gains, planes[first:], sizes, rate)
        sack.state.work += 15 + len(sizes) // 2
        if profit + rate * (room - size) < least:
            least, sack.rates[depth] = profit + rate * (room - size), rate
        if least <= needed or (size <= room and profit > needed):
            break
        if size > room:
            large = profit, size
        else:
            small = profit, size
        if large[1] < 0:
            rate = _PRICE_CUT * rate if small[1] else 0.0
            continue
        rate = max((large[0] - small[0]) / (large[1] - small[1]), 0.0)
        if small[0] + rate * (room - small[1]) > needed:  # No price can do it.
            break
    return least


@vectorised
def _choice(gains: Floats, planes: Floats, sizes: Floats, rate: float) -> tuple[float, float]:
    """The profit and the size of the items that are worth their room."""
    profit = size = 0.0
    for item in range(len(sizes)):
        own = gains[item] + planes[item]
        worth = own > rate * sizes[item]
        profit += own if worth else 0.0
        size += sizes[item] if worth else 0.0
    return profit, size


@routine
def _set_planes(sack: Knapsack) -> None:
    """Computes the planes by dynamic programming, with the sizes rounded down to grains."""
    planes, count, grain = sack.planes, len(sack.sizes), sack.state.grain
    for item in range(count):
        own = np.int64(sack.sizes[item]) // grain
        for first in range(count - 1, -1, -1):
            size, half = np.int64(sack.sizes[first]) // grain, sack.weights[item, first] / 2
            for level in range(planes.shape[1]):
                most = 0.0 if level >= own else -np.inf
                if first + 1 < count:
                    most = planes[first + 1, level, item]
                    if level >= own + size:
                        most = max(most, planes[first + 1, level - size, item] + half)
                elif level >= own + size:
                    most = half
                planes[first, level, item] = most
    sack.state.work += 1 + 2 * planes.size

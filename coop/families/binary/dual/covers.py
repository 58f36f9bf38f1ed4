"""Lifted minimal covers of single rows, which use the special ordered sets.

A row is seen as a multiple-choice knapsack. Each set is a *group*, of which exactly one *option* is
taken: one of its columns, or none. A cover gives some groups a least weight, so that they cannot
all reach it. The other groups are then lifted in one at a time, against a table of the least
weight that earns each profit. The cut's limit is read from that table too, so it holds whatever
the coefficients are.
"""

from typing import NamedTuple

import numpy as np

from coop.families.binary.presolve.program import Program, special_sets
from coop.protocol.data.arrays import Floats, Ints
from coop.search.jit.kernels import kernel, routine
from coop.search.jit.vectors import sort_by
from coop.search.linear.harvest import Harvest, add_entry, end_cut, has_room

_NONE = -1  # as an option's column
_MOST_PROFIT = 2000  # Lifting gives up past this, which bounds its table.
_TINY, _LEAST_VIOLATION = 1e-6, 1e-3  # A cut that is violated by less hardly moves the bound.
# When a group is lifted. The integral ones of the cover are held at their weights until then.
_COVER, _FRACTIONAL, _HELD, _UNUSED = 0.0, 2.0, 4.0, 6.0
_HEAVIER_FIRST = 1e-7  # breaks ties between options that lack the same


class Choices(NamedTuple):
    """The rows as multiple-choice knapsacks."""

    group_starts: Ints  # by row
    rooms: Floats
    option_starts: Ints  # by group. Its options go by rising weight, from 0.
    groups: Ints
    columns: Ints
    weights: Floats


class Lifting(NamedTuple):
    """Scratch space for finding a cover and lifting it."""

    shares: Floats  # of each option, in the relaxed solution
    tails: Floats  # the same, with the heavier options of its group
    profits: Ints
    earlier: Floats  # for each option that joins the cover, its group's level before it
    levels: Floats  # of each group: its weight in the cover
    items: Ints  # options or groups
    keys: Floats
    least: Floats  # the table


def choices_of(program: Program) -> Choices:
    """Groups each row by the special ordered sets.

    A row whose coefficients are all of one size is left out: it has no covers that it does not
    imply.
    """
    sets, sizes = special_sets(program.rows, len(program.columns))
    rows = program.rows.taken(program.rows.fold(np.maximum, np.abs(program.rows.values)) > 1)
    rows = rows.one_sided()
    keys = rows.spread(np.arange(rows.size)) * len(sizes) + sets[rows.columns]
    keys, groups, counts = np.unique(keys, return_inverse=True, return_counts=True)
    owners, optional = keys // len(sizes), np.flatnonzero(counts != sizes[keys % len(sizes)])
    groups = np.concatenate([groups, optional])
    columns = np.concatenate([rows.columns, np.full(len(optional), _NONE)])
    weights = np.concatenate([rows.values, np.zeros(len(optional))])
    order = np.lexsort((weights, groups))
    groups, columns, weights = groups[order], columns[order], weights[order]
    option_starts = np.searchsorted(groups, np.arange(len(keys) + 1))
    lightest = weights[option_starts[:-1]]
    rooms = rows.upper - np.bincount(owners, lightest, rows.size)
    group_starts = np.searchsorted(owners, np.arange(rows.size + 1))
    return Choices(group_starts, rooms, option_starts, groups, columns, weights - lightest[groups])


def new_lifting(choices: Choices) -> Lifting:
    shares, tails, earlier, levels, keys = np.zeros((5, len(choices.weights)))
    profits, items = np.zeros((2, len(choices.weights)), np.int64)
    return Lifting(
        shares, tails, profits, earlier, levels, items, keys, np.zeros(2 * _MOST_PROFIT + 2)
    )


@kernel
def separate_covers(
    choices: Choices, lifting: Lifting, point: Floats, rows: Ints, harvest: Harvest, work: int
) -> None:
    """Harvests violated lifted covers of these rows, trying two greedy orders for each."""
    until = harvest.state.work + work
    for row in rows:
        first, end = choices.group_starts[row], choices.group_starts[row + 1]
        options = choices.option_starts[end] - choices.option_starts[first]
        harvest.state.work += 5 * options
        if harvest.state.work > until or not _note_shares(choices, lifting, point, row):
            continue
        for rule in range(2):
            harvest.state.work += 30 * options
            if has_room(harvest, options) and _find_cover(choices, lifting, row, rule == 1):
                limit = _lift(choices, lifting, row, harvest)
                if limit >= 0:
                    _write(choices, lifting, row, limit, harvest)


@routine
def _note_shares(choices: Choices, lifting: Lifting, point: Floats, row: int) -> bool:
    """Notes the options' shares in the point. Do those that have a share hold a cover?"""
    load = 0.0
    for group in range(choices.group_starts[row], choices.group_starts[row + 1]):
        first, end = choices.option_starts[group], choices.option_starts[group + 1]
        rest, tail, heaviest = 1.0, 0.0, 0.0
        for option in range(first, end):
            rest -= 0.0 if choices.columns[option] == _NONE else point[choices.columns[option]]
        for option in range(end - 1, first - 1, -1):
            share = rest if choices.columns[option] == _NONE else point[choices.columns[option]]
            tail += share
            lifting.shares[option], lifting.tails[option] = share, tail
            heaviest = max(heaviest, choices.weights[option] * (share > _TINY))
        load += heaviest
    return bool(load > choices.rooms[row])


@routine
def _find_cover(choices: Choices, lifting: Lifting, row: int, by_ratio: bool) -> bool:
    """Finds a minimal cover greedily, and sets the groups' levels to it.

    Options join by their tails, or by what they lack per unit of weight.
    """
    levels, room, count = lifting.levels, choices.rooms[row], 0
    for group in range(choices.group_starts[row], choices.group_starts[row + 1]):
        levels[group] = 0
        for option in range(choices.option_starts[group], choices.option_starts[group + 1]):
            weight, lack = choices.weights[option], 1 + _TINY - lifting.tails[option]
            if weight > 0 and lifting.shares[option] > _TINY:
                lifting.keys[option] = lack / weight if by_ratio else lack + _HEAVIER_FIRST / weight
                lifting.items[count] = option
                count += 1
    sort_by(lifting.items[:count], lifting.keys)
    load, taken = 0.0, 0
    while load <= room and taken < count:
        option = lifting.items[taken]
        group, taken = choices.groups[option], taken + 1
        lifting.earlier[option] = levels[group]
        levels[group] = max(levels[group], choices.weights[option])
        load += levels[group] - lifting.earlier[option]
    for place in range(taken - 1, -1, -1):
        option = lifting.items[place]
        group, step = choices.groups[option], choices.weights[option] - lifting.earlier[option]
        if levels[group] == choices.weights[option] and load - step > room:
            levels[group], load = lifting.earlier[option], load - step
    return bool(load > room)


@routine
def _order_groups(choices: Choices, lifting: Lifting, row: int) -> float:
    """Sorts the groups into `items` by their turns in the lifting.

    Returns the room that the held ones leave.
    """
    first, end, room = choices.group_starts[row], choices.group_starts[row + 1], choices.rooms[row]
    for group in range(first, end):
        level, load, reaching = lifting.levels[group], 0.0, 0.0
        for option in range(choices.option_starts[group], choices.option_starts[group + 1]):
            load += lifting.shares[option] * choices.weights[option]
            reaching += lifting.shares[option] * (choices.weights[option] >= level)
        if level > 0:
            turn = _HELD if reaching > 1 - _TINY else _COVER
            room -= level * (turn == _HELD)
        else:
            turn = _FRACTIONAL if load > _TINY else _UNUSED
        urgency = load if turn != _UNUSED else choices.weights[choices.option_starts[group + 1] - 1]
        lifting.items[group - first], lifting.keys[group] = group, turn + 1 / (1 + abs(urgency))
    sort_by(lifting.items[: end - first], lifting.keys)
    return float(room)


@routine
def _lift(choices: Choices, lifting: Lifting, row: int, harvest: Harvest) -> int:
    """Lifts the cover, setting the profits.

    Returns the most that fits, or -1 if the cut would not be violated.
    """
    room, least = _order_groups(choices, lifting, row), lifting.least
    top, earned, least[0] = 0, 0.0, 0.0
    for group in lifting.items[: choices.group_starts[row + 1] - choices.group_starts[row]]:
        turn, level = lifting.keys[group], lifting.levels[group]
        if top > _MOST_PROFIT or (turn >= _UNUSED and earned < top + _LEAST_VIOLATION):
            return -1
        room += level * (turn >= _HELD)
        first, end = choices.option_starts[group], choices.option_starts[group + 1]
        limit = _most_profit(least, top, room)
        for option in range(first, end):
            weight = choices.weights[option]
            lifted = limit - _most_profit(least, top, room - weight)
            lifting.profits[option] = int(weight >= level) if turn < _FRACTIONAL else lifted
            earned += lifting.profits[option] * lifting.shares[option]
        if lifting.profits[end - 1]:
            harvest.state.work += 4 * (top + 1) * (end - first)
            top = _add_group(choices, lifting, group, top, choices.rooms[row])
    return top if earned >= top + _LEAST_VIOLATION else -1


@routine
def _most_profit(least: Floats, top: int, room: float) -> int:
    while top > 0 and least[top] > room:
        top -= 1
    return top


@routine
def _add_group(choices: Choices, lifting: Lifting, group: int, top: int, room: float) -> int:
    """Adds a group to the table, which goes up to `top`.

    Returns the greatest profit that now fits the room.
    """
    first = choices.option_starts[group]
    end = choices.option_starts[group + 1]
    least = lifting.least
    reach = top + lifting.profits[end - 1]
    for profit in range(reach, 0, -1):
        weight = np.inf
        for option in range(first, end):
            rest = max(profit - lifting.profits[option], 0)
            if rest <= top:
                weight = min(weight, least[rest] + choices.weights[option])
        least[profit] = weight
    return _most_profit(least, reach, room)


@routine
def _write(choices: Choices, lifting: Lifting, row: int, limit: int, harvest: Harvest) -> None:
    """Harvests the cut in terms of columns.

    Taking none of a group is 1 less the sum of its columns.
    """
    for group in range(choices.group_starts[row], choices.group_starts[row + 1]):
        first, end, base = choices.option_starts[group], choices.option_starts[group + 1], 0
        for option in range(first, end):
            base = lifting.profits[option] if choices.columns[option] == _NONE else base
        for option in range(first, end):
            if lifting.profits[option] != base:
                add_entry(harvest, choices.columns[option], float(lifting.profits[option] - base))
        limit -= base
    end_cut(harvest, float(limit))

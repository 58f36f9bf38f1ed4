"""Gomory's mixed-integer cuts, derived in whole numbers.

The simplex method only suggests how to combine the rows. The multipliers are rounded to whole
multiples of 1 / `_UNIT`, and from there on all is exact, so any suggestion gives a valid cut.
"""

import math

from coop.protocol.data.arrays import Floats
from coop.protocol.data.rows import LARGEST_SUM, Rows
from coop.search.jit.kernels import kernel, routine
from coop.search.linear.harvest import Harvest, add_entry, end_cut, has_room

# Fine enough to keep the suggestion, and coarse enough to leave room for exact sums.
_UNIT = 2.0**30
_AWAY = 0.02  # A combined side that is nearer to a whole number gives a weak cut.
_LARGEST_COEFFICIENT = 2.0**12  # The simplex method prefers small numbers.
_LARGEST_MULTIPLIER = 1e4  # A larger one is dropped, since it would soon end the exactness.
_VERY_NEAR = 1 / 64  # of a step, in rounding a coefficient


@kernel
def separate_gomory(
    rows: Rows,
    sides: Floats,
    multipliers: Floats,
    point: Floats,
    longest: int,
    cut: Floats,
    harvest: Harvest,
) -> None:
    """Harvests at most one cut for each row of `multipliers`.

    `sides` are those nearer to the point.
    """
    for suggestion in range(len(multipliers)):
        harvest.state.work += 3 * len(sides) + 20 * len(cut)
        for column in range(len(cut)):
            cut[column] = 0
        factors = multipliers[suggestion]
        for row in range(len(sides)):
            usable = abs(factors[row]) < _LARGEST_MULTIPLIER
            factors[row] = math.floor(factors[row] * _UNIT + 0.5) if usable else 0
        side = _add_rows(rows, sides, factors, cut, harvest)
        if side == side:
            side = _round(rows, sides, factors, point, cut, side)
            side += _add_rows(rows, sides, factors, cut, harvest)
        if side == side and has_room(harvest, len(cut)):
            _write_coarsely(point, cut, side, longest, harvest)


@routine
def _add_rows(rows: Rows, sides: Floats, factors: Floats, cut: Floats, harvest: Harvest) -> float:
    """Adds multiples of the rows to the cut.

    Returns the sum of their sides, or NaN if the numbers grow too large to be exact.
    """
    side = size = 0.0
    for row in range(len(sides)):
        if factors[row]:
            side, size = side + factors[row] * sides[row], size + abs(factors[row] * sides[row])
            harvest.state.work += 3 * (rows.starts[row + 1] - rows.starts[row])
            for entry in range(rows.starts[row], rows.starts[row + 1]):
                cut[rows.columns[entry]] += factors[row] * rows.values[entry]
                size += abs(factors[row] * rows.values[entry])
    return side if size + _UNIT * len(cut) < LARGEST_SUM else math.nan


@routine
def _round(
    rows: Rows, sides: Floats, factors: Floats, point: Floats, cut: Floats, side: float
) -> float:
    """Rounds the combined equation to an inequality.

    `factors` become those that take its slacks out again. A column that is nearer to 1 stands for
    its complement meanwhile.
    """
    for column in range(len(cut)):
        side -= cut[column] * (point[column] > 0.5)
    rest = side - _UNIT * math.floor(side / _UNIT)
    if not _AWAY * _UNIT < rest < (1 - _AWAY) * _UNIT:
        return math.nan
    limit = _rounded(side, rest)
    for column in range(len(cut)):
        sign = -1.0 if point[column] > 0.5 else 1.0
        cut[column] = sign * _rounded(sign * cut[column], rest)
        limit += cut[column] * (sign < 0)
    for row in range(len(sides)):
        sign = 1.0 if sides[row] == rows.upper[row] else -1.0
        has_slack = rows.lower[row] != rows.upper[row]
        factors[row] = -sign * _rounded(sign * factors[row], rest) * has_slack
    return limit


@routine
def _rounded(value: float, rest: float) -> float:
    """Mixed-integer rounding, for a side that leaves this rest."""
    units = math.floor(value / _UNIT)
    return units * (_UNIT - rest) + max(value - units * _UNIT - rest, 0.0)


@routine
def _write_coarsely(
    point: Floats, cut: Floats, limit: float, longest: int, harvest: Harvest
) -> None:
    """Harvests the cut with small coefficients. The limit makes up for the rounding."""
    largest, step, length = 0.0, 1.0, 0
    for column in range(len(cut)):
        largest = max(largest, abs(cut[column]))
    while largest > step * _LARGEST_COEFFICIENT:
        step *= 2
    for column in range(len(cut)):
        # Towards what costs nothing at this point, unless the other way is very near.
        nudge = 1 - _VERY_NEAR if point[column] > 0.5 else _VERY_NEAR
        coarse = math.floor(cut[column] / step + nudge)
        limit += max(coarse * step - cut[column], 0.0)
        cut[column], length = coarse, length + (coarse != 0)
    if 0 < length <= longest:
        for column in range(len(cut)):
            if cut[column]:
                add_entry(harvest, column, cut[column])
        end_cut(harvest, float(math.floor(limit / step)))

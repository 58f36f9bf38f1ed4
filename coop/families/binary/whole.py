"""A program's rows in whole numbers, which the solver can add up without rounding.

Decimals count as they are written, so 0.1 + 0.2 is 0.3. A row with longer numbers, such as a third,
or with huge ones is *rough*. Its whole numbers are only a relaxation, so solutions are tested
against the row itself, in which each number that is not whole may give way by `_LEEWAY` of it.
"""

import math
from typing import NamedTuple

import numpy as np

from coop.protocol.data.arrays import Bools, Floats, Ints
from coop.protocol.data.rows import LARGEST_SUM, Rows

_LEEWAY = 5e-10  # half of what the check allows
_MOST_DECIMALS = 9  # A row that needs more is rough.
_MOST_UNITS = 1e12  # A decimal with more digits may have been cut off.


class WholeRows(NamedTuple):
    rows: Rows  # The last ones stand for the rough ones.
    rough: Rows  # one-sided, with the leeway
    origins: Ints  # of `rows`, among those that were given


def in_whole_numbers(given: Rows) -> WholeRows:
    sizes = given.sums(np.abs(given.values))
    given = _with_sides_within(given, np.ceil(2 * sizes + 1))
    of_sides = np.maximum(_decimals(given.lower), _decimals(given.upper))
    scales = 10 ** np.maximum(given.fold(np.maximum, _decimals(given.values)), of_sides)
    is_rough = (scales > 10**_MOST_DECIMALS) | (sizes * scales > LARGEST_SUM)
    starts, columns, *numbers = given.taken(~is_rough).scaled(scales[~is_rough])
    exact = Rows(starts, columns, *map(np.rint, numbers))
    rough = _with_leeway(given.taken(is_rough).one_sided())
    parts = ~is_rough, is_rough & (given.upper < np.inf), is_rough & (given.lower > -np.inf)
    origins = np.concatenate([np.flatnonzero(part) for part in parts])
    return WholeRows(exact.joined(_relaxed(rough)), rough, origins)


def violated_rows(whole: WholeRows, ones: Bools) -> Ints:
    """The rows that a solution violates, by their positions among those that were given."""
    rows, rough = whole.rows, whole.rough
    activities = rows.activities(ones)
    violated = (activities < rows.lower) | (activities > rows.upper)
    if rough.size:
        terms, first = rough.values * ones[rough.columns], rows.size - rough.size
        error = 2.0**-50 * rough.lengths * rough.sums(np.abs(terms))
        for row in np.flatnonzero(rough.sums(terms) + error >= rough.upper).tolist():
            own = terms[rough.starts[row] : rough.starts[row + 1]].tolist()
            violated[first + row] = math.fsum([*own, -rough.upper[row]]) > 0
    return whole.origins[violated]


def _with_sides_within(rows: Rows, reach: Floats) -> Rows:
    """Drops or draws in the sides that are far out of reach, lest they make their rows rough."""
    lower = np.where(rows.lower < -reach, -np.inf, np.minimum(rows.lower, reach))
    upper = np.where(rows.upper > reach, np.inf, np.maximum(rows.upper, -reach))
    return rows._replace(lower=lower, upper=upper)


def _decimals(numbers: Floats) -> Floats:
    """How many decimal places each number needs, or one more than are allowed."""
    places, pending = np.zeros(len(numbers)), np.flatnonzero(numbers != np.rint(numbers))
    for count in range(1, _MOST_DECIMALS + 2):
        if not pending.size:
            break
        places[pending] = count
        units = np.rint(numbers[pending] * 10**count)
        pending = pending[(units / 10**count != numbers[pending]) | (np.abs(units) >= _MOST_UNITS)]
    return places


def _with_leeway(rows: Rows) -> Rows:
    def leeway(numbers: Floats) -> Floats:
        return np.where(numbers == np.rint(numbers), 0, _LEEWAY * np.abs(numbers))

    values, upper = rows.values - leeway(rows.values), rows.upper + leeway(rows.upper)
    return rows._replace(values=values, upper=upper)


def _relaxed(rows: Rows) -> Rows:
    """Relaxes one-sided rows to whole numbers.

    A huge coefficient that only switches its row off is shortened first.
    """
    enough = 2 * (rows.extremes()[1] + np.abs(rows.upper))
    values = np.maximum(rows.values, -rows.spread(enough))
    sizes = np.maximum(rows.sums(np.abs(values)), np.abs(rows.upper))
    powers = np.frexp(LARGEST_SUM / 4)[1] - np.frexp(sizes)[1]
    values, upper = np.ldexp(values, rows.spread(powers)), np.ldexp(rows.upper, powers)
    relaxed = rows._replace(values=np.floor(values), upper=np.floor(upper))
    return relaxed.with_entries(relaxed.values != 0)

"""Numbers that stand for "no data", such as the -1 of a router that found no route."""

import functools
import re
from collections.abc import Callable

import numpy as np

from coop.inputs.sheets.roles import names_length
from coop.inputs.sheets.sheet import Column
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Floats, Ints
from coop.protocol.wording import counted, exactly

_MARKER = re.compile(r"-1|-?(9+(\.9+)?|888+|666+|32767|32768|65535|214748364[78])")
_BEYOND_ANY_COST = 1e15
_DWARFS = 5  # times the others. Nearer to them, 999 may well be a number like any other.


def looks_like_marker(value: float) -> bool:
    return abs(value) >= _BEYOND_ANY_COST or bool(_MARKER.fullmatch(exactly(value)))


def stands_out_as_marker(value: float, numbers: Floats, least: float) -> bool:
    """Does one of the numbers look like a marker, reach `least`, and dwarf all the others?"""
    if abs(value) < least or not looks_like_marker(value):
        return False
    return bool(0 < _DWARFS * np.abs(numbers[numbers != value]).max(initial=0) < abs(value))


def pair_costs(view: View, column: Column) -> Floats:
    """A long table's column of costs, with inf for a marker."""
    are_lengths = names_length(f"{column.name} {column.unit}") and "cost" not in column.name.lower()
    place = functools.partial(view.sheet.place, column=column)
    return _without_markers(view, view.costs(column), are_lengths, place)


def matrix_costs(
    view: View, cells: Floats, body: list[Column], rows: Ints, are_lengths: bool = False
) -> Floats:
    """A matrix's cells, as [column, row], with inf for a marker."""

    def place(cell: int) -> str:
        column, row = divmod(cell, len(rows))
        return view.sheet.place(rows[row], body[column])

    return _without_markers(view, cells, are_lengths, place)


def _without_markers(
    view: View, costs: Floats, are_lengths: bool, place: Callable[[int], str]
) -> Floats:
    """The costs, with inf for a negative marker among lengths. Among costs it is asked about.

    Costs may be negative, but then hardly all by the same round amount.
    """
    least = float(costs.min())
    # Naming one marker, such as 99999, does not make a distance of -1.
    settled = view.reading.no_data == "none" if are_lengths else view.reading.no_data is not None
    if least >= 0 or settled or not looks_like_marker(least):
        return costs
    marked = costs < 0
    if (costs[marked] != least).any() or not np.isfinite(costs[~marked]).any():
        return costs
    text, reading = exactly(least), view.reading
    if not (are_lengths or reading["radius"] is not None or reading.problem == "p-center"):
        view.sheet.fail(
            f"{place(int(marked.argmax()))}: the only negative cost is {text}: give "
            f"--no-data={text} if that marks a pair that cannot be used, or else --no-data none"
        )
    view.sheet.warn(
        f"{text} is taken for no route, since a distance or a time cannot be negative, and "
        f"forbids {counted(int(marked.sum()), 'pair')} (see --no-data)"
    )
    return np.where(marked, np.inf, costs)

"""A mixed-integer linear model with names: what MPS and LP files hold."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coop.protocol.data.arrays import Bools, Floats, Ints
from coop.protocol.data.rows import Rows, no_rows, rows_of_entries
from coop.protocol.deadline import check_deadline

Terms = tuple[ArrayLike, Ints, ArrayLike]  # rows, columns and coefficients


class LinearModel(NamedTuple):
    costs: Floats
    lower: Floats  # of each column
    upper: Floats
    integer: Bools
    rows: Rows
    column_names: Sequence[str]
    row_names: Sequence[str]
    constant: float = 0.0
    maximise: bool = False


class Indexed:
    """Names such as serve(Leeds,Depot 1). They are only spelled out when they are read."""

    def __init__(self, word: str, *labels: Sequence[object]) -> None:
        self._word, self._labels = word, labels

    def __len__(self) -> int:
        return len(self._labels[0])

    def __iter__(self) -> Iterator[str]:
        members = zip(*self._labels, strict=True)
        return (f"{self._word}({','.join(map(str, each))})" for each in members)


Names = Sequence[str] | Indexed | range  # A range will do for a model that is never named.


class ModelBuilder:
    """Adds columns and rows in blocks. Wherever an array is taken, one number stands for all."""

    def __init__(self) -> None:
        self._columns: list[Sequence[Floats]] = []
        self._rows = no_rows()
        self._column_names: list[Names] = []
        self._row_names: list[Names] = []

    def columns(
        self,
        names: Names,
        costs: ArrayLike = 0,
        lower: ArrayLike = 0,
        upper: ArrayLike = 1,
        integer: bool = True,
    ) -> Ints:
        """Add columns, and return their positions."""
        first, count = sum(map(len, self._column_names)), len(names)
        self._column_names.append(names)
        self._columns.append([_each(part, count) for part in (costs, lower, upper, integer)])
        return first + np.arange(count)

    def rows(
        self,
        names: Names,
        *terms: Terms,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> None:
        """Add rows. Those of the terms count from the first of these."""
        check_deadline()
        count = len(names)
        self._row_names.append(names)
        entries = zip(*(np.broadcast_arrays(*term) for term in terms), strict=True)
        owners, columns, values = map(np.concatenate, entries)
        rows = rows_of_entries(
            owners, columns, values * 1.0, _each(lower, count), _each(upper, count)
        )
        self._rows = self._rows.joined(rows.with_entries(rows.values != 0))

    def model(self, maximise: bool = False, named: bool = True) -> LinearModel:
        costs, lower, upper, integer = map(np.concatenate, zip(*self._columns, strict=True))
        blocks = (self._column_names, self._row_names) if named else ([], [])
        columns, rows = ([str(name) for block in each for name in block] for each in blocks)
        parts = costs, lower, upper, integer != 0, self._rows, columns, rows
        return LinearModel(*parts, maximise=maximise)


def _each(values: ArrayLike, count: int) -> Floats:
    return np.broadcast_to(np.asarray(values, np.float64), count)

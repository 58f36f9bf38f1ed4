"""A mixed-integer linear model with names: what MPS and LP files hold."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coop.protocol.data.arrays import Bools, Floats, Ints
from coop.protocol.data.rows import Rows, no_rows, rows_of_entries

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


class ModelBuilder:
    """Adds columns and rows in blocks. Wherever an array is taken, one number stands for all."""

    def __init__(self) -> None:
        self._columns: list[Sequence[Floats]] = []
        self._rows = no_rows()
        self._column_names: list[str] = []
        self._row_names: list[str] = []

    def columns(
        self,
        names: Iterable[str],
        costs: ArrayLike = 0,
        lower: ArrayLike = 0,
        upper: ArrayLike = 1,
        integer: bool = True,
    ) -> Ints:
        """Returns their positions."""
        first = len(self._column_names)
        self._column_names += names
        count = len(self._column_names) - first
        self._columns.append([_each(part, count) for part in (costs, lower, upper, integer)])
        return first + np.arange(count)

    def rows(
        self,
        names: Iterable[str],
        *terms: Terms,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> None:
        """The terms' rows count from the first of these."""
        first = len(self._row_names)
        self._row_names += names
        count = len(self._row_names) - first
        entries = zip(*(np.broadcast_arrays(*term) for term in terms), strict=True)
        owners, columns, values = map(np.concatenate, entries)
        rows = rows_of_entries(
            owners, columns, values * 1.0, _each(lower, count), _each(upper, count)
        )
        self._rows = self._rows.joined(rows.with_entries(rows.values != 0))

    def model(self, maximise: bool = False) -> LinearModel:
        costs, lower, upper, integer = map(np.concatenate, zip(*self._columns, strict=True))
        names = self._column_names, self._row_names
        return LinearModel(costs, lower, upper, integer != 0, self._rows, *names, 0.0, maximise)


def _each(values: ArrayLike, count: int) -> Floats:
    return np.broadcast_to(np.asarray(values, np.float64), count)


def indexed(word: str, *labels: Iterable[object]) -> Iterator[str]:
    """Names such as serve(Leeds,Depot 1)."""
    return (f"{word}({','.join(map(str, each))})" for each in zip(*labels, strict=True))

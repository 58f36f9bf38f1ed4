"""A linear model while its file is being read."""

import math
from array import array
from fractions import Fraction

import numpy as np

from coop.inputs.sheets.sheet import quoted
from coop.protocol.data.checks import LARGEST, TOO_LARGE
from coop.protocol.data.linear_model import LinearModel
from coop.protocol.data.rows import rows_of_entries
from coop.protocol.errors import InputError

# By custom, a side or a bound of this size is none.
_INFINITE = 1e20
OBJECTIVE = -1  # as a row
SEVERAL_OBJECTIVES = "the model has several objectives, and coop takes one: keep one, or their sum"


class Draft:
    def __init__(self) -> None:
        self.columns: dict[str, int] = {}
        self.integer: set[int] = set()
        self.lower: dict[int, float] = {}  # of the columns; by default 0
        self.upper: dict[int, float] = {}  # by default, none
        self.row_names: list[str] = []
        self.sides: list[tuple[float, float]] = []
        self.constant = 0.0
        self.maximise: bool | None = None  # None if the file does not say
        self.warnings: list[str] = []
        self._owners, self._places, self._values = array("q"), array("q"), array("d")

    def column(self, name: str) -> int:
        return self.columns.setdefault(name, len(self.columns))

    def bound(self, name: str, lower: float | None, upper: float | None) -> None:
        """Set or narrow a column's bounds. Solvers disagree on what a wider second one means."""
        column = self.column(name)
        for bounds, limit, sign in ((self.lower, lower, 1), (self.upper, upper, -1)):
            if limit is not None:
                if sign * limit < sign * bounds.get(column, limit):
                    raise InputError(
                        f"{quoted(name)} has a narrower bound already: remove one of them"
                    )
                bounds[column] = limit

    def make_binary(self, column: int) -> None:
        """Make a column 0-1, keeping any narrower bounds."""
        self.integer.add(column)
        self.lower[column] = max(self.lower.get(column, 0), 0)
        self.upper[column] = min(self.upper.get(column, 1), 1)

    def add(self, row: int, column: int, value: float) -> None:
        """Add a coefficient, once for each row and column."""
        self._owners.append(row)
        self._places.append(column)
        self._values.append(value)

    def reverse_objective(self) -> None:
        """Negate the objective and its sense: to maximise its negative is to minimise it."""
        self.maximise, self.constant = not self.maximise, 0.0 - self.constant
        np.asarray(self._values)[np.asarray(self._owners) == OBJECTIVE] *= -1

    def model(self) -> LinearModel:
        self._check_lower_bounds()
        owners, columns, values = map(np.array, (self._owners, self._places, self._values))
        count, is_cost = len(self.columns), owners == OBJECTIVE
        costs, lower, upper = np.zeros(count), np.zeros(count), np.full(count, np.inf)
        costs[columns[is_cost]] = values[is_cost]
        lower[list(self.lower)] = list(self.lower.values())
        upper[list(self.upper)] = list(self.upper.values())
        entries = (each[~is_cost & (values != 0)] for each in (owners, columns, values))
        rows = rows_of_entries(*entries, *np.array(self.sides).reshape(-1, 2).T.copy())
        integer = np.isin(np.arange(count), list(self.integer))
        names = list(self.columns), self.row_names
        return LinearModel(
            costs, lower, upper, integer, rows, *names, self.constant, bool(self.maximise)
        )

    def _check_lower_bounds(self) -> None:
        for name, column in self.columns.items():
            if self.upper.get(column, 0) < 0 and column not in self.lower:
                kind = "general integer" if column in self.integer else "continuous variable"
                raise InputError(
                    f"the {kind} {quoted(name)} has a negative upper bound and no lower one. Some "
                    "solvers take that for 0 and others for none; either way it is not 0-1"
                )


def limit_in(word: str) -> float:
    """The side or bound that a word states, which is infinite if it is huge."""
    value = _number_in(word)
    return value if abs(value) < _INFINITE else math.copysign(math.inf, value)


def coefficient_in(word: str) -> float:
    if abs(value := _number_in(word)) > LARGEST:
        raise InputError(f"{quoted(word)} is too large: {TOO_LARGE}")
    return value


def decimal_sum(*terms: float) -> float:
    """The sum of numbers as they are written, so that 0.3 - 0.1 is 0.2."""
    if not all(map(math.isfinite, terms)):
        return next(term for term in terms if not math.isfinite(term))
    return float(sum(map(as_written, terms)))


def as_written(value: float) -> Fraction:
    """A float as the shortest decimal that gives it, exactly."""
    return Fraction(int(value) if value.is_integer() else repr(float(value)))


def _number_in(word: str) -> float:
    try:
        value = float(word)
    except ValueError:
        try:
            value = float(word.upper().replace("D", "E"))  # Fortran's exponent
        except ValueError:
            value = math.nan
    if value != value or "_" in word:
        raise InputError(f"{quoted(word)} is not a number")
    return value

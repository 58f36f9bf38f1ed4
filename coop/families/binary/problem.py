"""A 0-1 program, as users state it."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coop.families.binary.whole import WholeRows, in_whole_numbers, violated_rows
from coop.protocol.data import checks
from coop.protocol.data.arrays import Bools, Floats, read_only
from coop.protocol.data.frozen import Frozen
from coop.protocol.data.roster import Label, Roster
from coop.protocol.data.rows import Rows, rows_of_entries
from coop.protocol.errors import InputError

Sides = ArrayLike | Sequence[float | None] | None


class BinaryProgram(Frozen):
    """Set each variable to 0 or 1, so that `costs @ x + constant` is least, or else greatest.

    Each row of `matrix @ x` must lie between its `row_lower` and its `row_upper`. The matrix is
    indexed [row, column], and may be a scipy sparse one. A side is one number for all rows, or one
    for each; None or an infinity means that there is none.
    """

    def __init__(
        self,
        costs: ArrayLike,
        matrix: Any,
        row_lower: Sides = None,
        row_upper: Sides = None,
        constant: float = 0,
        maximise: bool = False,
        column_names: Iterable[object] | None = None,
        row_names: Iterable[object] | None = None,
    ) -> None:
        self.costs: Floats = read_only(_costs(costs))
        rows = _rows(matrix, len(self.costs))
        if rows.size and row_lower is None and row_upper is None:
            raise InputError("the rows have no sides: give row_lower, row_upper or both")
        self.row_lower: Floats = read_only(_sides("row_lower", row_lower, rows.size, -np.inf))
        self.row_upper: Floats = read_only(_sides("row_upper", row_upper, rows.size, np.inf))
        self.constant = _constant(constant)
        self.maximise = checks.flag("maximise", maximise)
        self.column_names = checks.names("column_names", column_names, len(self.costs))
        self.row_names = checks.names("row_names", row_names, rows.size) if rows.size else None
        self._rows = rows._replace(lower=self.row_lower, upper=self.row_upper)
        for part in rows:
            part.flags.writeable = False
        self._whole = in_whole_numbers(self._rows)
        self._variables = Roster("variable", len(self.costs), self.column_names)
        self._constraints = Roster("row", rows.size, self.row_names)

    @property
    def n_columns(self) -> int:
        return len(self.costs)

    @property
    def n_rows(self) -> int:
        return len(self.row_lower)

    @cached_property
    def matrix(self) -> Any:
        """The rows' coefficients, as a scipy `csr_array`."""
        from scipy import sparse

        parts = self._rows.values, self._rows.columns, self._rows.starts
        return sparse.csr_array(parts, shape=(self.n_rows, self.n_columns))

    def cost(self, ones: Iterable[Label]) -> float:
        """The objective with these variables at 1.

        InputError, with the reason, if that is infeasible.
        """
        mask = self._variables.mask("solution", ones)
        for row in violated_rows(self._whole, mask)[:1].tolist():
            activity, who = self._rows.activities(mask)[row], self._constraints.one(row)
            raise InputError(f"{who} comes to {activity:.15g}, but must be {sides_text(self, row)}")
        return objective_of(self, mask)

    def __repr__(self) -> str:
        return f"<BinaryProgram: {self._variables}, {self._constraints}>"


# Functions, not attributes, so that they serve the family and stay out of the public surface.


def variables_of(problem: BinaryProgram) -> Roster:
    return problem._variables


def constraints_of(problem: BinaryProgram) -> Roster:
    return problem._constraints


def rows_of(problem: BinaryProgram) -> Rows:
    return problem._rows


def whole_rows_of(problem: BinaryProgram) -> WholeRows:
    return problem._whole


def objective_of(problem: BinaryProgram, ones: Bools) -> float:
    return math.fsum([problem.constant, *problem.costs[ones].tolist()])


def sides_text(problem: BinaryProgram, row: int) -> str:
    lower, upper = problem.row_lower[row], problem.row_upper[row]
    if lower == upper:
        return f"exactly {lower:.15g}"
    parts = [f"at least {lower:.15g}"] * int(lower > -np.inf)
    return " and ".join(parts + [f"at most {upper:.15g}"] * int(upper < np.inf))


def minimising(problem: BinaryProgram) -> BinaryProgram:
    """The problem itself, or its negative if it maximises."""
    if not problem.maximise:
        return problem
    mirror, costs = copy.copy(problem), read_only(0.0 - problem.costs)
    vars(mirror).update(costs=costs, constant=0.0 - problem.constant, maximise=False)
    return mirror


def constants_of(problem: BinaryProgram) -> Mapping[str, float]:
    """The columns of its file that can take one value only, and so are no variables."""
    return dict(vars(problem).get("_constants", {}))


def with_constants(problem: BinaryProgram, constants: Mapping[str, float]) -> BinaryProgram:
    problem._constants = dict(constants)
    return problem


def _costs(given: ArrayLike) -> Floats:
    costs = checks.real_array("costs", given)
    if costs.ndim != 1 or not costs.size:
        raise InputError(f"costs must be a list of one or more, but its shape is {costs.shape}")
    checks.check_range("costs", costs, np.zeros(costs.shape, np.bool_))
    return costs + 0.0


def _constant(given: float) -> float:
    constant = checks.real_array("constant", given)
    if constant.shape:
        raise InputError(f"constant must be one number, but its shape is {constant.shape}")
    checks.check_range("constant", constant, np.zeros((), np.bool_))
    return float(constant) + 0.0


def _rows(given: Any, columns: int) -> Rows:
    """Checks a dense or sparse matrix, and returns its rows, as yet without sides."""
    if isinstance(given, Rows):
        return given
    if hasattr(given, "tocoo"):
        entries = given.tocoo(copy=True)
        shape, values = entries.shape, checks.real_array("matrix", entries.data)
        entries.data = values  # Narrow integers could overflow as repeated entries are added up.
        entries.sum_duplicates()
        owners, places, values = entries.row, entries.col, entries.data
    else:
        table = checks.real_array("matrix", given)
        table = table.reshape(0, columns) if table.shape == (0,) else table
        shape = table.shape
        owners, places = np.nonzero(table) if table.ndim == 2 else np.zeros((2, 0), np.int64)
        values = table[table != 0]
    if len(shape) != 2 or shape[1] != columns:
        hint = "; it is indexed [row, column]" if shape[:1] == (columns,) else ""
        raise InputError(f"matrix has shape {shape}, but there are {columns} costs{hint}")
    for k in np.flatnonzero(~(np.abs(values) <= checks.LARGEST))[:1]:
        cause = "that is not a number" if np.isnan(values[k]) else checks.TOO_LARGE
        raise InputError(f"matrix[{owners[k]}, {places[k]}] is {values[k]}: {cause}")
    rows = rows_of_entries(owners, places.astype(np.int64), values, *np.zeros((2, shape[0])))
    return rows.with_entries(rows.values != 0)


def _sides(what: str, given: Sides, rows: int, none: float) -> Floats:
    filled: Any = none if given is None else given
    if isinstance(given, list | tuple):
        filled = [none if side is None else side for side in given]
    sides = checks.real_array(what, filled)
    if sides.shape not in ((), (rows,)):
        raise InputError(f"{what} has shape {sides.shape}, but matrix has {rows} rows")
    checks.check_range(what, sides, sides == none)
    return np.broadcast_to(sides + 0.0, rows).copy()

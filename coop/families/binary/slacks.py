"""Slack columns, with which Gurobi, CPLEX and GLPK write a row that has two sides."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from coop.families.binary.problem import BinaryProgram
from coop.inputs.models.draft import as_written
from coop.protocol.data.arrays import Bools
from coop.protocol.data.linear_model import LinearModel
from coop.protocol.data.rows import Rows


class Slack(NamedTuple):
    """A continuous column without a cost, in one row only. It merely widens that row's sides."""

    row: int
    coefficient: float
    bounds: tuple[float, float]
    sides: tuple[float, float]  # of the row with the slack in it

    def widened_sides(self) -> tuple[float, float]:
        least, most = self.bounds if self.coefficient > 0 else self.bounds[::-1]
        return self._less(self.sides[0], most, -math.inf), self._less(
            self.sides[1], least, math.inf
        )

    def value(self, activity: float) -> float:
        """The value nearest to 0 that meets the row, whose other terms come to `activity`."""
        least, most = sorted((side - activity) / self.coefficient for side in self.sides)
        return min(max(min(max(0.0, least), most), self.bounds[0]), self.bounds[1])

    def _less(self, side: float, bound: float, none: float) -> float:
        if math.isinf(side) or math.isinf(bound):
            return none
        return float(as_written(side) - as_written(self.coefficient) * as_written(bound))


def slack_entries(model: LinearModel) -> Bools:
    """Which entries of the rows are those of slacks. A row has one at most."""
    rows = model.rows
    is_lone = np.bincount(rows.columns, minlength=len(model.costs)) == 1
    may_be = is_lone & ~model.integer & (model.costs == 0) & (model.lower < model.upper)
    entries: Bools = may_be[rows.columns]
    return entries & rows.spread(rows.sums(1.0 * entries) == 1)


def slacks_in(model: LinearModel, entries: Bools, shifted: Rows) -> dict[str, Slack]:
    """The model's slacks, by name.

    `shifted` are the model's rows with its constants moved to the sides.
    """
    rows, slacks = model.rows.with_entries(entries), {}
    owners = np.flatnonzero(rows.lengths).tolist()
    for row, column, value in zip(owners, rows.columns, rows.values.tolist(), strict=True):
        bounds, sides = (model.lower[column], model.upper[column]), (shifted.lower, shifted.upper)
        slacks[model.column_names[column]] = Slack(
            row, value, bounds, (sides[0][row], sides[1][row])
        )
    return slacks


def widened(rows: Rows, slacks: Mapping[str, Slack]) -> Rows:
    lower, upper = rows.lower.copy(), rows.upper.copy()
    for slack in slacks.values():
        lower[slack.row], upper[slack.row] = slack.widened_sides()
    return rows._replace(lower=lower, upper=upper)


def slacks_of(problem: BinaryProgram) -> Mapping[str, Slack]:
    """The slacks of the problem's file, which other solvers' solutions list."""
    return dict(vars(problem).get("_slacks", {}))


def with_slacks(problem: BinaryProgram, slacks: Mapping[str, Slack]) -> BinaryProgram:
    vars(problem)["_slacks"] = dict(slacks)
    return problem

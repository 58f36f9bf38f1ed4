"""What is left of a 0-1 program once some of its variables are fixed."""

import math
from typing import NamedTuple

import numpy as np

from coop.families.binary.problem import BinaryProgram, whole_rows_of
from coop.protocol.data.arrays import FREE, Array, Bools, Fixings, Floats, Ints
from coop.protocol.data.rows import Rows


class Program(NamedTuple):
    """A 0-1 program over the columns that are still free."""

    fixed: Fixings  # of all the problem's columns; its own are the free ones
    columns: Ints  # its own, among the problem's
    costs: Floats
    offset: float  # what the fixed ones add to the objective, rounded down
    rows: Rows  # in whole numbers
    in_rough_row: Bools  # Such a column's rows may say less than the problem's.

    def restricted(self, values: Fixings) -> "Program":
        """The program that is left with more of its own columns fixed."""
        free, terms = values == FREE, [self.offset, *self.costs[values == 1].tolist()]
        if math.fsum([*terms, -(offset := math.fsum(terms))]) < 0:
            offset = math.nextafter(offset, -math.inf)
        own = self.columns[free], self.costs[free]
        rows = self.rows.substituted(values)
        return Program(self.widened(values), *own, offset, rows, self.in_rough_row[free])

    def widened(self, values: Array) -> Fixings:
        """Extends values of its own columns to fixings of all the problem's."""
        fixed = self.fixed.copy()
        fixed[self.columns] = values
        return fixed

    def none_fixed(self) -> Fixings:
        return np.full(len(self.columns), FREE, np.int8)


def whole_program(problem: BinaryProgram) -> Program:
    whole, count = whole_rows_of(problem), problem.n_columns
    in_rough_row = np.bincount(whole.rough.columns, minlength=count) > 0
    fixed, columns = np.full(count, FREE, np.int8), np.arange(count)
    return Program(fixed, columns, problem.costs.copy(), problem.constant, whole.rows, in_rough_row)


def special_sets(rows: Rows, columns: int) -> tuple[Ints, Ints]:
    """Disjoint special ordered sets, in each of which at most one column is 1.

    Returns each column's set, and each set's size if that many columns must
    add up to exactly 1, or else 0. A column goes to the longest such row, or is a set of its own.
    """
    is_set = (rows.upper == 1) & (rows.sums(np.abs(rows.values - 1)) == 0)
    sets = rows.taken(is_set)
    sets = sets.taken(np.argsort(sets.lengths, kind="stable"))
    membership = np.arange(columns)
    np.maximum.at(membership, sets.columns, sets.spread(columns + np.arange(sets.size)))
    return membership, np.concatenate(
        [np.zeros(columns, np.int64), sets.lengths * (sets.lower == 1)]
    )

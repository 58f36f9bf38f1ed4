"""Linear constraints, as a sparse matrix between two sides."""

from typing import NamedTuple

import numpy as np

from coop.protocol.data.arrays import FREE, Array, Bools, Fixings, Floats, Ints

# Of the sizes of a row's whole numbers. Up to it, float64 adds up a few such rows without error.
LARGEST_SUM = 2.0**50


class Rows(NamedTuple):
    """Sparse rows, each between two sides.

    Row k has `values[starts[k]:starts[k + 1]]` in the same `columns`.
    """

    starts: Ints
    columns: Ints
    values: Floats
    lower: Floats  # -inf for none
    upper: Floats

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def lengths(self) -> Ints:
        return self.starts[1:] - self.starts[:-1]

    def spread(self, per_row: Array) -> Array:
        """Repeats each row's value for each of its entries."""
        return per_row.repeat(self.lengths)

    def fold(self, operation: np.ufunc, per_entry: Array) -> Array:
        """Reduces each row's entries by an operation; 0 for a row that has none."""
        folded, filled = np.zeros(self.size, per_entry.dtype), self.lengths > 0
        folded[filled] = operation.reduceat(per_entry, self.starts[:-1][filled])
        return folded

    def sums(self, per_entry: Array) -> Floats:
        return self.fold(np.add, per_entry)

    def activities(self, point: Array) -> Floats:
        return self.sums(self.values * point[self.columns])

    def extremes(self) -> tuple[Floats, Floats]:
        """The least and the greatest activities of 0-1 variables."""
        return self.sums(np.minimum(self.values, 0)), self.sums(np.maximum(self.values, 0))

    def taken(self, rows: Ints | Bools) -> "Rows":
        """The rows at these positions, or in this mask."""
        lengths = self.lengths[rows]
        starts = np.concatenate([[0], lengths.cumsum()])
        entries = np.arange(starts[-1]) + (self.starts[:-1][rows] - starts[:-1]).repeat(lengths)
        sides = self.lower[rows], self.upper[rows]
        return Rows(starts, self.columns[entries], self.values[entries], *sides)

    def joined(self, more: "Rows") -> "Rows":
        starts = np.concatenate([self.starts, self.starts[-1] + more.starts[1:]])
        return Rows(starts, *(np.concatenate(p) for p in zip(self[1:], more[1:], strict=True)))

    def with_entries(self, kept: Bools) -> "Rows":
        starts = np.concatenate([[0], kept.cumsum()])[self.starts]
        return Rows(starts, self.columns[kept], self.values[kept], self.lower, self.upper)

    def scaled(self, factors: Floats) -> "Rows":
        """Multiplies each row by a factor, which must not be 0. A negative one swaps the sides."""
        sides = self.lower * factors, self.upper * factors
        lower, upper = (np.where(factors > 0, *each) for each in (sides, sides[::-1]))
        return Rows(self.starts, self.columns, self.values * self.spread(factors), lower, upper)

    def scales(self) -> Floats:
        """For each row, the power of two that brings its largest coefficient to about 1."""
        return np.ldexp(2.0, -np.frexp(self.fold(np.maximum, np.abs(self.values)))[1])

    def normalised(self) -> "Rows":
        return self.scaled(self.scales())

    def one_sided(self) -> "Rows":
        """The rows with upper sides only: first those given, then the lower ones negated."""
        uppers, lowers = np.flatnonzero(self.upper < np.inf), np.flatnonzero(self.lower > -np.inf)
        signs = np.repeat([1.0, -1.0], [len(uppers), len(lowers)])
        rows = self.taken(np.concatenate([uppers, lowers])).scaled(signs)
        return rows._replace(lower=np.full(rows.size, -np.inf))

    def substituted(self, fixed: Fixings) -> "Rows":
        """The rows over the free columns, numbered anew, with the fixed ones moved to the sides."""
        shift, free = self.activities(fixed == 1), fixed == FREE
        starts, columns, values, lower, upper = self.with_entries(free[self.columns])
        return Rows(starts, (free.cumsum() - 1)[columns], values, lower - shift, upper - shift)


def no_rows() -> Rows:
    return Rows(np.zeros(1, np.int64), np.zeros(0, np.int64), *np.zeros((3, 0)))


def rows_of_entries(
    owners: Ints, columns: Ints, values: Floats, lower: Floats, upper: Floats
) -> Rows:
    """Builds rows from entries in any order, each of which names its row."""
    order = np.argsort(owners, kind="stable")
    starts = np.searchsorted(owners[order], np.arange(len(lower) + 1))
    return Rows(starts, columns[order], values[order], lower, upper)

"""Linear constraints, as a sparse matrix between two sides."""

from typing import NamedTuple

import numpy as np

from coop.protocol.arrays import Floats, Ints


class Rows(NamedTuple):
    """Row k has `values[starts[k]:starts[k + 1]]` in the same `columns`."""

    starts: Ints
    columns: Ints
    values: Floats
    lower: Floats  # -inf for none
    upper: Floats

    @property
    def size(self) -> int:
        return len(self.lower)

    def taken(self, rows: Ints) -> "Rows":
        lengths = self.starts[rows + 1] - self.starts[rows]
        starts = np.concatenate([[0], lengths.cumsum()])
        entries = np.arange(starts[-1]) + (self.starts[rows] - starts[:-1]).repeat(lengths)
        sides = self.lower[rows], self.upper[rows]
        return Rows(starts, self.columns[entries], self.values[entries], *sides)

    def joined(self, more: "Rows") -> "Rows":
        starts = np.concatenate([self.starts, self.starts[-1] + more.starts[1:]])
        return Rows(starts, *(np.concatenate(p) for p in zip(self[1:], more[1:], strict=True)))

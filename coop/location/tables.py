"""The three forms of service costs: a full table, a sparse one, and distances between points."""

from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from coop.location import validation
from coop.protocol.arrays import Array, Bools, Floats, Ints, read_only
from coop.protocol.errors import InputError

DISTANCES = ("euclidean", "floor", "round")
# Rows are worked on in blocks of this many pairs, which stay in the processor's cache.
_BLOCK_PAIRS = 1 << 15
# Past this many pairs a k-d tree repays the time it takes to load.
_TREE_PAIRS = 1 << 22


class Table(Protocol):
    """Unweighted costs, indexed [customer, site]."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def rows(self, customers: Ints) -> Floats:
        """A new array, with inf for the forbidden pairs."""

    def nearest(self, is_open: Bools) -> tuple[Ints, Floats]:
        """Each customer's cheapest open site and its cost, which is inf if there is none."""

    def content(self) -> list[Array]:
        """The arrays that define it, for a fingerprint."""


def blocks(customers: Ints, width: int) -> Iterator[Ints]:
    size = max(_BLOCK_PAIRS // width, 1)
    return (customers[start : start + size] for start in range(0, len(customers), size))


class FullTable:
    def __init__(self, costs: Floats) -> None:
        self.costs = read_only(costs)
        self.shape: tuple[int, int] = costs.shape  # type: ignore[assignment, unused-ignore]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        read_only(self.costs)

    def rows(self, customers: Ints) -> Floats:
        return self.costs[customers]

    def nearest(self, is_open: Bools) -> tuple[Ints, Floats]:
        sites = np.flatnonzero(is_open)
        return _least(self.costs.take(sites, axis=1), sites)

    def content(self) -> list[Array]:
        return [self.costs]


class SparseTable:
    """From a scipy sparse matrix: a stored entry is a cost, even 0, and the rest are forbidden."""

    def __init__(self, matrix: Any) -> None:
        self.shape: tuple[int, int] = matrix.shape
        customers, sites, costs = validation.sparse_entries(matrix)
        allowed = costs < np.inf
        order = np.lexsort((costs[allowed], customers[allowed]))
        lengths = np.bincount(customers[allowed], minlength=self.shape[0])
        self.starts: Ints = read_only(np.concatenate([[0], np.cumsum(lengths)]))
        self.sites: Ints = read_only(sites[allowed][order])  # each customer's cheapest first
        self.costs: Floats = read_only(costs[allowed][order])

    def rows(self, customers: Ints) -> Floats:
        rows = np.full((len(customers), self.shape[1]), np.inf)
        for row, start, end in zip(
            rows, self.starts[customers], self.starts[customers + 1], strict=True
        ):
            row[self.sites[start:end]] = self.costs[start:end]
        return rows

    def nearest(self, is_open: Bools) -> tuple[Ints, Floats]:
        usable = np.append(np.flatnonzero(is_open[self.sites]), len(self.sites))
        first = usable[np.searchsorted(usable, self.starts[:-1])]
        served = first < self.starts[1:]
        sites, costs = np.zeros(len(first), np.int64), np.full(len(first), np.inf)
        sites[served], costs[served] = self.sites[first[served]], self.costs[first[served]]
        return sites, costs

    def content(self) -> list[Array]:
        return [self.starts, self.sites, self.costs]


class Distances:
    """Service costs that are distances in the plane. The full table is never built.

    `customers` and `sites` are arrays of (x, y); the sites default to the customers' points.
    `distance` is "euclidean", or "floor" or "round" for that distance as a whole number.
    """

    def __init__(
        self, customers: ArrayLike, sites: ArrayLike | None = None, *, distance: str = "euclidean"
    ) -> None:
        if not isinstance(distance, str) or distance not in DISTANCES:
            raise InputError(f"distance must be one of {', '.join(DISTANCES)}, not {distance!r}")
        self._distance = distance
        self._customers = read_only(validation.points("customers", customers))
        self._sites = (
            self._customers if sites is None else read_only(validation.points("sites", sites))
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._customers), len(self._sites)

    def rows(self, customers: Ints) -> Floats:
        return self._between(customers, self._sites)

    def nearest(self, is_open: Bools) -> tuple[Ints, Floats]:
        sites, customers = np.flatnonzero(is_open), np.arange(self.shape[0])
        if len(sites) * len(customers) <= _TREE_PAIRS or len(sites) < 4:
            return _least(self._between(customers, self._sites[sites]), sites)
        from scipy.spatial import KDTree

        # The tree only proposes: its arithmetic may differ from ours in the last digit.
        close = sites[KDTree(self._sites[sites]).query(self._customers, k=3)[1]]
        places, costs = _least(self._between(customers, self._sites[close]), np.arange(3))
        return close[customers, places], costs

    def content(self) -> list[Array]:
        return [self._customers, self._sites, np.array([DISTANCES.index(self._distance)])]

    def _between(self, customers: Ints, sites: Floats) -> Floats:
        across = self._customers[customers, :1] - np.ascontiguousarray(sites[..., 0])
        up = self._customers[customers, 1:] - np.ascontiguousarray(sites[..., 1])
        across *= across
        across += np.square(up, out=up)
        lengths: Floats = np.sqrt(across, out=across)
        if self._distance == "round":
            lengths += 0.5
        return lengths if self._distance == "euclidean" else np.floor(lengths, out=lengths)


def _least(costs: Floats, sites: Ints) -> tuple[Ints, Floats]:
    columns = costs.argmin(axis=1)
    return sites[columns], costs[np.arange(len(costs)), columns]


def as_table(service_costs: object) -> Table:
    if isinstance(service_costs, Distances | SparseTable | FullTable):
        return service_costs
    if hasattr(service_costs, "tocoo"):
        return SparseTable(service_costs)
    return FullTable(validation.full_table(service_costs))  # type: ignore[arg-type]

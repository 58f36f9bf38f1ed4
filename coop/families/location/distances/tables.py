"""The three forms of service costs: a full table, a sparse one, and distances between points."""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from coop.families.location import validation
from coop.protocol.answers.answer import Layout
from coop.protocol.data.arrays import Array, Bools, Floats, Ints, read_only
from coop.protocol.data.checks import one_of
from coop.protocol.deadline import check_deadline

DISTANCES = ("euclidean", "floor", "round", "haversine")
_EARTH_RADIUS_KM = 6371.0088
# Rows are worked on in blocks of this many pairs, which stay in the CPU's cache.
_BLOCK_PAIRS = 1 << 15
# Past this many pairs a k-d tree repays the time it takes to load.
_TREE_PAIRS = 1 << 22
# Up to this many sites, trying them all is faster still.
_FEW_SITES = 100
_PROPOSED = 3  # sites by the tree, whose arithmetic may differ from ours in the last digit
_MARGIN = 1.001  # on the longest possible distance, far more than its rounding


class Table(Protocol):
    """Unweighted costs, indexed [customer, site]."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def rows(self, customers: Ints) -> Floats:
        """These customers' costs at every site, as a new array with inf for forbidden pairs."""

    def at(self, customers: Ints, sites: Ints) -> Floats:
        """The cost of each pair (customers[k], sites[k])."""

    def nearest(self, is_open: Bools) -> tuple[Ints, Floats]:
        """Each customer's cheapest open site and its cost, which is inf if there is none."""

    def content(self) -> list[Array]:
        """The arrays that define the table, for a fingerprint."""


def blocks(customers: Ints, width: int) -> Iterator[Ints]:
    """Cut customers into runs whose rows, of this width, fit the CPU's cache."""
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

    def at(self, customers: Ints, sites: Ints) -> Floats:
        return self.costs[customers, sites]

    def nearest(self, is_open: Bools) -> tuple[Ints, Floats]:
        sites = np.flatnonzero(is_open)
        return _least(self.costs.take(sites, axis=1), sites)

    def content(self) -> list[Array]:
        return [self.costs]


class SparseTable:
    """Each customer's allowed sites, cheapest first."""

    shown_in_full = False  # Is a problem's `service_costs` to be an array all the same?

    def __init__(self, shape: tuple[int, int], customers: Array, sites: Array, costs: Floats):
        """Build the table from distinct pairs, in any order."""
        self.shape = shape
        allowed = np.flatnonzero(costs < np.inf)
        keys = sites[allowed], costs[allowed], customers[allowed]
        order = allowed if _is_ordered(*keys) else allowed[np.lexsort(keys)]
        lengths = np.bincount(customers[allowed], minlength=shape[0])
        self.starts: Ints = read_only(np.concatenate([[0], np.cumsum(lengths)]))
        self.sites: Ints = read_only(sites[order].astype(np.int64, copy=False))
        self.costs: Floats = read_only(costs[order])

    @cached_property
    def in_full(self) -> Floats:
        return read_only(self.rows(np.arange(self.shape[0])))

    def rows(self, customers: Ints) -> Floats:
        rows = np.full((len(customers), self.shape[1]), np.inf)
        for row, start, end in zip(
            rows, self.starts[customers], self.starts[customers + 1], strict=True
        ):
            row[self.sites[start:end]] = self.costs[start:end]
        return rows

    def at(self, customers: Ints, sites: Ints) -> Floats:
        lengths = self.starts[customers + 1] - self.starts[customers]
        asked = np.repeat(np.arange(len(customers)), lengths)
        pairs = np.arange(len(asked)) + (self.starts[customers + 1] - lengths.cumsum())[asked]
        found, costs = self.sites[pairs] == sites[asked], np.full(len(customers), np.inf)
        costs[asked[found]] = self.costs[pairs[found]]
        return costs

    def nearest(self, is_open: Bools) -> tuple[Ints, Floats]:
        usable = np.append(np.flatnonzero(is_open[self.sites]), len(self.sites))
        first = usable[np.searchsorted(usable, self.starts[:-1])]
        served = first < self.starts[1:]
        sites, costs = np.zeros(len(first), np.int64), np.full(len(first), np.inf)
        sites[served], costs[served] = self.sites[first[served]], self.costs[first[served]]
        return sites, costs

    def content(self) -> list[Array]:
        return [self.starts, self.sites, self.costs]


def _is_ordered(*keys: Array) -> bool:
    """Are the keys already as lexsort would leave them? It takes far longer to find that out."""
    rising = np.ones(max(len(keys[0]) - 1, 0), np.bool_)
    for key in keys:
        rising = (key[1:] > key[:-1]) | (rising & (key[1:] == key[:-1]))
    return bool(rising.all())


class Distances:
    """Service costs that are distances between points. The full table is never built.

    `customers` and `sites` are arrays of (x, y); the sites default to the customers' points.
    `distance` is "euclidean", or "floor" or "round" for that distance as a whole number.
    "haversine" takes the points as (longitude, latitude) and gives kilometres over the globe.
    """

    _globe_radius = _EARTH_RADIUS_KM

    def __init__(
        self, customers: ArrayLike, sites: ArrayLike | None = None, *, distance: str = "euclidean"
    ) -> None:
        one_of("distance", distance, DISTANCES)
        self._distance = distance
        self._customer_points = read_only(validation.points("customers", customers))
        self._site_points = (
            self._customer_points if sites is None else read_only(validation.points("sites", sites))
        )
        self._customers, self._sites = self._customer_points, self._site_points
        if distance == "haversine":
            self._customers = _on_unit_sphere(validation.lon_lat("customers", self._customers))
            self._sites = _on_unit_sphere(validation.lon_lat("sites", self._sites))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._customers), len(self._sites)

    def rows(self, customers: Ints) -> Floats:
        return self._between(customers, self._sites)

    def at(self, customers: Ints, sites: Ints) -> Floats:
        return self._between(customers, self._sites[sites, None])[:, 0]

    def nearest(self, is_open: Bools) -> tuple[Ints, Floats]:
        sites, customers = np.flatnonzero(is_open), np.arange(self.shape[0])
        if len(sites) * len(customers) <= _TREE_PAIRS or len(sites) <= _FEW_SITES:
            points = self._sites[sites]
            parts = (_least(self._between(b, points), sites) for b in blocks(customers, len(sites)))
            nearest, distances = map(np.concatenate, zip(*parts, strict=True))
            return nearest, distances
        from scipy.spatial import KDTree

        close = sites[KDTree(self._sites[sites]).query(self._customers, k=_PROPOSED)[1]]
        places, costs = _least(self._between(customers, self._sites[close]), np.arange(_PROPOSED))
        return close[customers, places], costs

    def content(self) -> list[Array]:
        kind = np.array([DISTANCES.index(self._distance)])
        return [self._customer_points, self._site_points, kind]

    def _between(self, customers: Ints, sites: Floats) -> Floats:
        def squared(axis: int) -> Floats:
            offsets = self._customers[customers, axis, None] - np.ascontiguousarray(
                sites[..., axis]
            )
            return np.square(offsets, out=offsets)

        lengths = squared(0)
        for axis in range(1, sites.shape[-1]):
            lengths += squared(axis)
        return self._of_chords(np.sqrt(lengths, out=lengths))

    def _of_chords(self, lengths: Floats) -> Floats:
        if self._distance == "haversine":
            return 2 * self._globe_radius * np.arcsin(np.minimum(lengths / 2, 1))
        if self._distance == "round":
            lengths += 0.5
        return lengths if self._distance == "euclidean" else np.floor(lengths, out=lengths)


class GlobeDistances(Distances):
    """Great-circle distances in another unit than kilometres."""

    def __init__(self, customers: Floats, sites: Floats, per_km: float) -> None:
        super().__init__(customers, sites, distance="haversine")
        self._globe_radius = _EARTH_RADIUS_KM * per_km

    def content(self) -> list[Array]:
        return [*super().content(), np.array([self._globe_radius])]


def points_of(table: Distances) -> Layout:
    on_globe = table._distance == "haversine"
    unit = "km" if on_globe and not isinstance(table, GlobeDistances) else ""
    return Layout(table._site_points, table._customer_points, on_globe, unit=unit)


class Geometry(NamedTuple):
    """Points in a space where a longer straight line never means a shorter distance."""

    customers: Floats
    sites: Floats
    distance: str
    globe_radius: float
    customer_points: Floats  # as they were given
    site_points: Floats


def geometry_of(table: Distances) -> Geometry:
    given = table._customer_points, table._site_points
    return Geometry(table._customers, table._sites, table._distance, table._globe_radius, *given)


def longest_possible(table: Distances) -> float:
    """An upper bound on all the distances, from the boxes around the points."""
    axes = zip(table._customers.T, table._sites.T, strict=True)
    sides = [max(here.max() - there.min(), there.max() - here.min()) for here, there in axes]
    return float(table._of_chords(np.array([_MARGIN * math.hypot(*sides)]))[0])


def resampled(table: Distances, customers: Floats, sites: Ints) -> Distances:
    """The same kind of distance, from other points to some of the sites."""
    other = copy.copy(table)
    Distances.__init__(other, customers, table._site_points[sites], distance=table._distance)
    return other


def combined(combine: Callable[..., Floats], *tables: Table, terms: Sequence[Any] = ()) -> Table:
    """The table whose rows `combine` makes of those of others, and of some further `terms`.

    It is sparse if any of them is, and is never built in full unless one of them is.
    """
    lazy, (customers, sites) = _Combined(combine, tables, terms), tables[0].shape
    is_sparse = any(isinstance(table, SparseTable) for table in tables)
    if not (is_sparse or any(isinstance(table, FullTable) for table in tables)):
        return lazy
    pieces: list[Any] = []
    for block in blocks(np.arange(customers), sites):
        if pieces:
            check_deadline()
        rows = lazy.rows(block)
        owners, columns = np.nonzero((rows < np.inf) & is_sparse)
        pieces.append((block[owners], columns, rows[owners, columns]) if is_sparse else rows)
    if not is_sparse:
        return FullTable(np.concatenate(pieces))
    return SparseTable(lazy.shape, *map(np.concatenate, zip(*pieces, strict=True)))


class _Combined:
    """A table that combines the rows of others as they are asked for."""

    def __init__(
        self, combine: Callable[..., Floats], tables: Sequence[Table], terms: Sequence[Any]
    ) -> None:
        self.shape, self._combine, self._tables = tables[0].shape, combine, tables
        self._terms = [np.asarray(term, np.float64) for term in terms]

    def rows(self, customers: Ints) -> Floats:
        return self._combine(*(table.rows(customers) for table in self._tables), *self._terms)

    def at(self, customers: Ints, sites: Ints) -> Floats:
        costs = np.empty(len(customers))
        for block in blocks(np.argsort(customers, kind="stable"), self.shape[1]):
            distinct, rows = np.unique(customers[block], return_inverse=True)
            costs[block] = self.rows(distinct)[rows, sites[block]]
        return costs

    def nearest(self, is_open: Bools) -> tuple[Ints, Floats]:
        sites, everyone = np.flatnonzero(is_open), blocks(np.arange(self.shape[0]), self.shape[1])
        parts = (_least(self.rows(block)[:, sites], sites) for block in everyone)
        nearest, costs = map(np.concatenate, zip(*parts, strict=True))
        return nearest, costs

    def content(self) -> list[Array]:
        return [*(part for table in self._tables for part in table.content()), *self._terms]


def _on_unit_sphere(lon_lat: Floats) -> Floats:
    lon, lat = np.radians(lon_lat).T
    axes = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    return read_only(np.column_stack(axes))


def _least(costs: Floats, sites: Ints) -> tuple[Ints, Floats]:
    columns = costs.argmin(axis=1)
    return sites[columns], costs[np.arange(len(costs)), columns]


def as_table(service_costs: object, what: str = "service_costs") -> Table:
    if hasattr(service_costs, "nearest"):
        return cast(Table, service_costs)
    if hasattr(service_costs, "tocoo"):
        return SparseTable(*validation.sparse_entries(service_costs, what))
    return FullTable(validation.full_table(service_costs, what))  # type: ignore[arg-type]

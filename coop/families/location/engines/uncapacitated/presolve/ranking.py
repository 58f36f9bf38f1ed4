"""Each customer's cheapest sites. On a large map a k-d tree finds them without the other pairs."""

import math
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from coop.families.location.distances.pricing import unpriced
from coop.families.location.distances.tables import Distances, geometry_of
from coop.families.location.model.problem import FacilityLocation, table_of
from coop.protocol.data.arrays import Bools, Floats, Ints

# Past this many pairs a tree repays the time that it takes to load.
_TREE_PAIRS = 1 << 22
# A neighbour from the tree costs as much as so many entries of a row.
_TREE_COST = 10
# The tree's arithmetic may differ from ours in the last digit, so it is asked for a few more.
_SPARE = 2
_TIE = 1e-9  # If the spare ones are no farther than this share, the whole row decides.
_FEW_USABLE = 4  # With under one site in so many usable, picking them out beats whole rows.


class Ranked(NamedTuple):
    sites: Ints  # [customer, rank]
    costs: Floats  # weighted; inf for a forbidden pair
    horizon: Floats  # the cost that comes next


class Ranking:
    def __init__(self, problem: FacilityLocation, usable: Bools) -> None:
        self._problem, self._usable = problem, usable
        self._distances = distances = unpriced(table_of(problem))[0]
        self._placed = np.flatnonzero(usable[: distances.shape[1]])
        self._fallback = distances.shape[1] + np.flatnonzero(usable[distances.shape[1] :])
        self._large = isinstance(distances, Distances) and math.prod(distances.shape) > _TREE_PAIRS

    def skips_pairs(self, length: int) -> bool:
        """Is the k-d tree the quicker way to lists of this length?"""
        return self._large and (length + 1 + _SPARE) * _TREE_COST < len(self._placed)

    def work(self, length: int) -> int:
        """How many pairs it looks at for each customer, to list so many."""
        if self.skips_pairs(length):
            return length + 1 + _SPARE
        few = self._large and 0 < _FEW_USABLE * len(self._placed) < len(self._usable)
        return len(self._placed) if few else len(self._usable)

    def cheapest(self, customers: Ints, length: int) -> Ranked:
        if self.work(length) == len(self._usable):
            return cheapest_first(weighted_rows(self._problem, customers, self._usable), length)
        near = self._near(customers, length) if self.skips_pairs(length) else self._placed
        parts = (np.broadcast_to(s, (len(customers), s.shape[-1])) for s in (near, self._fallback))
        sites = np.concatenate(list(parts), axis=1)
        costs = table_of(self._problem).at(customers.repeat(sites.shape[1]), sites.ravel())
        rows = _weighted(costs.reshape(sites.shape), self._problem.weights[customers])
        ranked = cheapest_first(rows, length)
        return ranked._replace(sites=np.take_along_axis(sites, ranked.sites, axis=1))

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(geometry_of(cast(Distances, self._distances)).sites[self._placed])

    def _near(self, customers: Ints, length: int) -> Ints:
        """Sites that are sure to include the nearest `length` and one more."""
        count = length + 1 + _SPARE
        points = geometry_of(cast(Distances, self._distances)).customers[customers]
        chords, near = self._tree.query(points, k=count)
        for row in np.flatnonzero(chords[:, -1] <= chords[:, length] * (1 + _TIE)):
            distances = self._distances.rows(customers[row : row + 1])[0, self._placed]
            near[row] = np.argpartition(distances, count)[:count]
        return self._placed[np.asarray(near, np.int64)]


def weighted_rows(problem: FacilityLocation, customers: Ints, usable: Bools) -> Floats:
    rows = _weighted(table_of(problem).rows(customers), problem.weights[customers])
    rows[:, ~usable] = np.inf
    return rows


def cheapest_first(rows: Floats, length: int) -> Ranked:
    if length >= rows.shape[1]:
        sites = np.argsort(rows, axis=1)
        return Ranked(sites, np.take_along_axis(rows, sites, axis=1), np.full(len(rows), np.inf))
    near = np.argpartition(rows, length, axis=1)[:, : length + 1]
    order, costs, _ = cheapest_first(np.take_along_axis(rows, near, axis=1), length + 1)
    return Ranked(np.take_along_axis(near, order[:, :-1], axis=1), costs[:, :-1], costs[:, -1])


def _weighted(rows: Floats, weights: Floats) -> Floats:
    if (weights != 1).any():
        np.multiply(rows, weights[:, None], out=rows, where=rows < np.inf)
    return rows

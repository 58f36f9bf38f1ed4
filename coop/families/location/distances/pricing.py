"""Service costs that follow from distances."""

import math
from dataclasses import dataclass

import numpy as np

from coop.families.location.distances.tables import FullTable, SparseTable, Table
from coop.protocol.data.arrays import Array, Bools, Floats, Ints


@dataclass(frozen=True)
class Tariff:
    """A pair's cost: base + rate * distance within the radius. It never falls with distance."""

    radius: float = math.inf
    rate: float = 1.0
    base: float = 0.0
    fallback: float | None = None  # the cost at one more site, the last, that serves anyone

    def of(self, distances: Floats) -> Floats:
        within = (distances <= self.radius) & (distances < np.inf)
        costs = np.full(distances.shape, np.inf)
        np.multiply(distances, self.rate, out=costs, where=within)
        costs += self.base
        return costs


def priced(distances: Table, tariff: Tariff) -> Table:
    """The costs under a tariff, in the distances' own form so that they take no more memory."""
    if tariff == Tariff():
        return distances
    lazy, customers = _Priced(distances, tariff), np.arange(distances.shape[0])
    if isinstance(distances, FullTable):
        return FullTable(lazy.rows(customers))
    if not isinstance(distances, SparseTable):
        return lazy
    owners = np.repeat(customers, np.diff(distances.starts))
    pairs: list[Array] = [owners, distances.sites, tariff.of(distances.costs)]
    if tariff.fallback is not None:
        last, fallback = (np.full(len(customers), v) for v in (lazy.shape[1] - 1, tariff.fallback))
        pairs = list(map(np.append, pairs, (customers, last, fallback)))
    return SparseTable(lazy.shape, *pairs)


def unpriced(table: Table) -> tuple[Table, Tariff]:
    """The inverse of `priced`, where that kept the distances."""
    return (table.distances, table.tariff) if isinstance(table, _Priced) else (table, Tariff())


class _Priced:
    """A table that applies a tariff to distances as they are asked for."""

    def __init__(self, distances: Table, tariff: Tariff) -> None:
        customers, sites = distances.shape
        self.shape = customers, sites + (tariff.fallback is not None)
        self.distances = distances
        self.tariff = tariff

    def rows(self, customers: Ints) -> Floats:
        costs, fallback = self.tariff.of(self.distances.rows(customers)), self.tariff.fallback
        if fallback is None:
            return costs
        return np.column_stack([costs, np.full(len(costs), fallback)])

    def at(self, customers: Ints, sites: Ints) -> Floats:
        real = sites < self.distances.shape[1]
        costs = np.full(len(sites), self.tariff.fallback or 0.0)
        costs[real] = self.tariff.of(self.distances.at(customers[real], sites[real]))
        return costs

    def nearest(self, is_open: Bools) -> tuple[Ints, Floats]:
        real, fallback = self.distances.shape[1], self.tariff.fallback
        sites, distances = nearest(self.distances, is_open[:real])
        costs = self.tariff.of(distances)
        if fallback is None or not is_open[real]:
            return sites, costs
        return np.where(costs <= fallback, sites, real), np.minimum(costs, fallback)

    def content(self) -> list[Array]:
        terms = [value for value in vars(self.tariff).values() if value is not None]
        return [*self.distances.content(), np.array(terms)]


def nearest(distances: Table, is_open: Bools) -> tuple[Ints, Floats]:
    """Each customer's nearest open site and its distance, which is inf if no site is open."""
    if is_open.any():
        return distances.nearest(is_open)
    return np.zeros(distances.shape[0], np.int64), np.full(distances.shape[0], np.inf)

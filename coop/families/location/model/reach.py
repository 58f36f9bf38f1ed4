"""Which site covers which customer, as a table."""

import sys

import numpy as np

from coop.families.location.distances.pricing import Tariff
from coop.families.location.distances.tables import FullTable, SparseTable, Table, blocks
from coop.protocol.data.arrays import Bools, Ints
from coop.protocol.deadline import Resumable

_AFFORDABLE_PAIRS = 1 << 25  # 32 MiB as booleans, 256 MiB as costs
# Past the first number of pairs a covering is worth thinning, and past the second it is not listed.
_DENSE_PAIRS, MOST_COVERED_PAIRS = 1 << 19, 1 << 22
_BLOCKS_PER_YIELD = 64  # so that a large table does not hold up a time limit


def is_affordable(customers: int, sites: int) -> bool:
    """Is a problem of this size small enough for a table of which site covers whom?"""
    return customers * sites <= _AFFORDABLE_PAIRS


def is_dense(reaches: Bools) -> bool:
    return bool(np.count_nonzero(reaches) > _DENSE_PAIRS)


def reach_of(distances: Table, customers: Ints, radius: float) -> Resumable[Bools]:
    """A table [customer, site] of the pairs that are allowed and within the radius."""
    pieces = []
    for number, block in enumerate(blocks(customers, distances.shape[1]), 1):
        pieces.append(distances.rows(block) <= min(radius, sys.float_info.max))
        if number % _BLOCKS_PER_YIELD == 0:
            yield
    return np.concatenate(pieces)


def covering_table(reaches: Bools, tariff: Tariff) -> Table:
    """The service costs of a covering, with a last site for the unserved if the tariff has one."""
    prices = np.full(reaches.shape[1], tariff.base)
    if tariff.fallback is not None:
        reaches = np.column_stack([reaches, np.ones(len(reaches), np.bool_)])
        prices = np.append(prices, tariff.fallback)
    if np.count_nonzero(reaches) > MOST_COVERED_PAIRS and is_affordable(*reaches.shape):
        return FullTable(np.where(reaches, prices, np.inf))
    customers, sites = np.divmod(np.flatnonzero(reaches), len(prices))
    table = SparseTable((len(reaches), len(prices)), customers, sites, prices[sites])
    table.shown_in_full = is_affordable(*table.shape)
    return table

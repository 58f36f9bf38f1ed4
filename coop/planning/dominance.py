"""In a covering problem, the customers and sites that cannot matter."""

import numpy as np

from coop.location.tables import Table
from coop.protocol.arrays import Array, Bools, Ints
from coop.protocol.deadline import Job

# Dominance needs the whole table at once, and compares its rows.
_MOST_PAIRS = 1 << 25
_BLOCK = 256


def is_affordable(table: Table) -> bool:
    return table.shape[0] * table.shape[1] <= _MOST_PAIRS


def reach_of(covering: Table) -> Job[Bools]:
    """[customer, site]: is the pair allowed?"""
    reaches = np.empty(covering.shape, np.bool_)
    for start in range(0, len(reaches), 4 * _BLOCK):
        if start:
            yield
        customers = np.arange(start, min(start + 4 * _BLOCK, len(reaches)))
        reaches[customers] = covering.rows(customers) < np.inf
    return reaches


def minimal_rows(sets: Bools) -> Job[Ints]:
    """The rows of which no other is a subset; of equal ones, the first.

    Whoever covers these customers covers all.
    """
    order = np.argsort(sets.sum(axis=1), kind="stable")
    padded = np.pad(sets, ((0, 0), (0, -sets.shape[1] % 64)))
    words, kept = np.ascontiguousarray(np.packbits(padded, axis=1)).view(np.uint64), order[:0]
    for start in range(0, len(order), _BLOCK):
        if start:
            yield
        rows = order[start : start + _BLOCK]
        rows = rows[~_contains(words[rows], words[kept]).any(axis=1)]
        kept = np.append(kept, rows[~np.tril(_contains(words[rows], words[rows]), -1).any(axis=1)])
    return np.sort(kept)


def undominated(reaches: Bools, sites: Ints, forced_open: Bools) -> Job[tuple[Ints, Ints]]:
    """The customers that matter and, of these sites, those that no other beats."""
    customers = np.arange(len(reaches))
    while True:
        size = len(customers) + len(sites)
        customers = customers[(yield from minimal_rows(reaches[customers][:, sites]))]
        unbeaten = yield from minimal_rows(~reaches[customers][:, sites].T)
        sites = np.union1d(sites[unbeaten], np.flatnonzero(forced_open))
        if len(customers) + len(sites) > 0.98 * size:
            return customers, sites


def _contains(sets: Array, others: Array) -> Bools:
    """[set, other], of rows of bits."""
    missing = np.zeros((len(sets), len(others)), np.uint64)
    for lacks, has in zip(~sets.T, np.ascontiguousarray(others.T), strict=True):
        missing |= lacks[:, None] & has
    return missing == 0  # type: ignore[no-any-return]

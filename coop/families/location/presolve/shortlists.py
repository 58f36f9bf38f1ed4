"""Each customer's sites in order of cost, as far as they can matter.

A list may stop short. Its *horizon* is then a cost that no unlisted site beats, and as long as the
customer's multiplier stays at or below it, the unlisted pairs play no part in the relaxation.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from coop.families.location.problem import FacilityLocation, table_of
from coop.families.location.service_costs import SparseTable, blocks
from coop.protocol.arrays import Array, Bools, Floats, Indices, Ints, read_only
from coop.protocol.deadline import Job
from coop.search.jit import kernel, signed

_PAIRS_PER_PIECE = 1 << 21


class Lists(NamedTuple):
    """A sparse table: row k holds `others[starts[k]:starts[k + 1]]` at the same `costs`."""

    starts: Indices
    others: Indices
    costs: Floats


class Piece(NamedTuple):
    """The lists of some consecutive customers."""

    lengths: Ints
    sites: Array
    costs: Floats
    horizon: Floats  # inf for a list that holds all that can matter


def weighted_rows(problem: FacilityLocation, customers: Ints, usable: Bools) -> Floats:
    rows, weights = table_of(problem).rows(customers), problem.weights[customers, None]
    if (weights != 1).any():
        np.multiply(rows, weights, out=rows, where=rows < np.inf)
    rows[:, ~usable] = np.inf
    return rows


def cheapest_first(rows: Floats, length: int) -> tuple[Ints, Floats, Floats]:
    """The `length` cheapest sites of each row, their costs, and the next cost."""
    if length >= rows.shape[1]:
        sites = np.argsort(rows, axis=1)
        return sites, np.take_along_axis(rows, sites, axis=1), np.full(len(rows), np.inf)
    near = np.argpartition(rows, length, axis=1)[:, : length + 1]
    order, costs, _ = cheapest_first(np.take_along_axis(rows, near, axis=1), length + 1)
    return np.take_along_axis(near, order[:, :-1], axis=1), costs[:, :-1], costs[:, -1]


def listed(rows: Floats, length: int, surcharge: Floats) -> Piece:
    """At most `length` sites of each row, without the dominated ones."""
    sites, costs, horizon = cheapest_first(rows, length)
    limit = (costs + surcharge[sites]).min(axis=1)
    keep = (costs <= limit[:, None]) & (costs < np.inf)
    horizon = np.where(horizon > limit, np.inf, horizon)
    return Piece(keep.sum(axis=1), sites[keep].astype(np.uint32), costs[keep], horizon)


def listed_sparse(table: SparseTable, costs: Floats, usable: Bools, surcharge: Floats) -> Piece:
    """`costs` are the table's, weighted."""
    customers, allowed, count = owners(table.starts), usable[table.sites], table.shape[0]
    remedies = np.where(allowed, costs + surcharge[table.sites], np.inf)
    keep = allowed & (costs <= np.minimum.reduceat(remedies, table.starts[:-1])[customers])
    lengths = np.bincount(customers[keep], minlength=count)
    return Piece(lengths, table.sites[keep], costs[keep], np.full(count, np.inf))


def dominance_surcharge(problem: FacilityLocation, presolve: bool) -> Floats:
    """What it costs at most to have each site open. inf where a count limit could prevent it.

    No optimal solution serves a customer at more than another site's cost plus its surcharge.
    """
    if not presolve:
        return np.full(problem.n_sites, np.inf)
    unlimited = problem.max_open >= np.count_nonzero(~problem.forced_closed)
    to_open = np.maximum(problem.opening_costs, 0) if unlimited else np.inf
    return np.where(problem.forced_open, 0.0, to_open)


def owners(starts: Array, rows: slice = slice(None)) -> Ints:
    """For each entry of these rows, its row, counted from the first of them."""
    lengths = starts[1:][rows] - starts[:-1][rows]
    return np.repeat(np.arange(len(lengths)), lengths)


def joined(pieces: list[Piece]) -> Job[tuple[Lists, Floats]]:
    """Empties `pieces` as it goes, so that the lists are never held twice."""
    starts = np.concatenate([[0], *(piece.lengths for piece in pieces)]).cumsum()
    horizon = np.concatenate([piece.horizon for piece in pieces])
    sites, costs, end = np.empty(starts[-1], np.uint32), np.empty(starts[-1]), starts[-1]
    while pieces:
        piece = pieces.pop()
        start = end - len(piece.costs)
        sites[start:end], costs[start:end] = piece.sites, piece.costs
        if start // _PAIRS_PER_PIECE != end // _PAIRS_PER_PIECE:
            yield
        end = start
    return _frozen(starts, sites, costs), read_only(horizon)


def transposed(lists: Lists, columns: int) -> Job[Lists]:
    counts = np.zeros(columns, np.int64)
    for start in range(0, len(lists.others), _PAIRS_PER_PIECE):
        if start:
            yield
        counts += np.bincount(lists.others[start : start + _PAIRS_PER_PIECE], minlength=columns)
    ends = np.concatenate([[0], counts.cumsum()])
    cursor, rows, costs = ends.copy(), np.empty_like(lists.others), np.empty_like(lists.costs)
    row = 0
    while (row := _scatter(lists, row, cursor, rows, costs)) < len(lists.starts) - 1:
        yield
    return _frozen(ends, rows, costs)


def row_ranges(lists: Lists) -> Iterator[tuple[slice, slice]]:
    """Consecutive rows that hold a few milliseconds' worth of pairs, and where those pairs lie."""
    rows = len(lists.starts) - 1
    size = max(_PAIRS_PER_PIECE // 4 * rows // (len(lists.costs) + 1), 1)
    for first in range(0, rows, size):
        last = min(first + size, rows)
        yield slice(first, last), slice(lists.starts[first], lists.starts[last])


def widened(
    problem: FacilityLocation,
    lists: Lists,
    horizon: Floats,
    short: Bools,
    usable: Bools,
    surcharge: Floats,
) -> Job[list[Piece]]:
    """The same lists, but each one marked `short` reaches half as far again."""
    lengths, horizon, pieces = np.diff(lists.starts).astype(np.int64), horizon.copy(), []
    for rows, span in row_ranges(lists):
        customers = rows.start + owners(lists.starts, rows)
        kept = ~short[customers]
        runs = [(customers[kept], lists.others[span][kept], lists.costs[span][kept])]
        for block in blocks(rows.start + np.flatnonzero(short[rows]), len(usable)):
            costs = weighted_rows(problem, block, usable)
            # Counted afresh, since reduction may have thinned the list.
            reached = (costs <= horizon[block, None]).sum(axis=1).max()
            piece = listed(costs, 3 * reached // 2 + 4, surcharge)
            lengths[block], horizon[block] = piece.lengths, piece.horizon
            runs.append((np.repeat(block, piece.lengths), piece.sites, piece.costs))
            yield
        customers, sites, costs = map(np.concatenate, zip(*runs, strict=True))
        order = np.argsort(customers, kind="stable")
        pieces.append(Piece(lengths[rows], sites[order], costs[order], horizon[rows]))
        yield
    return pieces


@kernel
def _scatter(lists: Lists, first: int, cursor: Ints, rows: Indices, costs: Floats) -> int:
    """File the entries of some rows under their columns. Returns the next row."""
    row, end = first, signed(lists.starts[first]) + _PAIRS_PER_PIECE
    while row < len(lists.starts) - 1 and lists.starts[row] < end:
        for pair in range(lists.starts[row], lists.starts[row + 1]):
            place = cursor[lists.others[pair]]
            rows[place], costs[place] = row, lists.costs[pair]
            cursor[lists.others[pair]] += 1
        row += 1
    return row


def _frozen(starts: Array, others: Indices, costs: Floats) -> Lists:
    return Lists(read_only(starts.astype(np.uint32)), read_only(others), read_only(costs))

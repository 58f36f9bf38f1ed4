"""Each customer's sites in order of cost, as far as they can matter.

A list may stop short. Its *horizon* is then a cost that no unlisted site beats, and as long as the
customer's multiplier stays at or below it, the unlisted pairs play no part in the relaxation.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from coop.families.location.distances.tables import SparseTable, blocks
from coop.families.location.engines.uncapacitated.presolve.ranking import Ranked, Ranking
from coop.families.location.model.problem import FacilityLocation
from coop.protocol.data.arrays import Array, Bools, Floats, Indices, Ints, read_only
from coop.protocol.deadline import Resumable
from coop.search.jit.kernels import kernel, signed

_PAIRS_PER_PIECE = 1 << 21  # between two pauses
_WIDENED_AT_ONCE = 4096  # customers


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


def listed(ranked: Ranked, surcharge: Floats) -> Piece:
    """The lists of some ranked customers, without the dominated sites."""
    sites, costs, horizon = ranked
    limit = (costs + surcharge[sites]).min(axis=1, initial=np.inf)
    keep = (costs <= limit[:, None]) & (costs < np.inf)
    horizon = np.where(horizon > limit, np.inf, horizon)
    return Piece(keep.sum(axis=1), sites[keep].astype(np.uint32), costs[keep], horizon)


def listed_alike(rows: Floats) -> Piece:
    """The lists of all allowed sites, for customers who each pay the same at any of them."""
    customers, sites = np.divmod(pairs := np.flatnonzero(rows < np.inf), rows.shape[1])
    lengths = np.bincount(customers, minlength=len(rows))
    return Piece(lengths, sites, rows.ravel()[pairs], np.full(len(rows), np.inf))


def listed_sparse(table: SparseTable, costs: Floats, usable: Bools, surcharge: Floats) -> Piece:
    """The lists of a sparse table, whose weighted costs are given, without the dominated sites."""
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


def joined(pieces: list[Piece]) -> Resumable[tuple[Lists, Floats]]:
    """Join the pieces into lists, emptying `pieces` on the way so that none is held twice."""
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


def transposed(lists: Lists, columns: int) -> Resumable[Lists]:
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


def row_ranges(lists: Lists, most: int = _PAIRS_PER_PIECE) -> Iterator[tuple[slice, slice]]:
    """Consecutive rows that hold a few milliseconds' worth of pairs, and where those pairs lie."""
    rows = len(lists.starts) - 1
    size = min(max(_PAIRS_PER_PIECE // 4 * rows // (len(lists.costs) + 1), 1), most)
    for first in range(0, rows, size):
        last = min(first + size, rows)
        yield slice(first, last), slice(lists.starts[first], lists.starts[last])


def widened(
    ranking: Ranking, lists: Lists, horizon: Floats, wanted: Floats, surcharge: Floats
) -> Resumable[list[Piece]]:
    """The same lists, but each one whose horizon is not above the wanted cost reaches past it."""
    lengths, horizon, pieces = np.diff(lists.starts).astype(np.int64), horizon.copy(), []
    short = (horizon <= wanted) & (horizon < np.inf)
    for rows, span in row_ranges(lists, _WIDENED_AT_ONCE):
        customers = rows.start + owners(lists.starts, rows)
        kept = ~short[customers]
        runs = [(customers[kept], lists.others[span][kept], lists.costs[span][kept])]
        waiting = rows.start + np.flatnonzero(short[rows])
        length = _with_margin(int(lengths[waiting].max(initial=0)))
        while waiting.size:
            for block in blocks(waiting, ranking.work(length)):
                ranked = ranking.cheapest(block, length)
                done = (ranked.horizon > wanted[block]) | (ranked.horizon == np.inf)
                piece = listed(_trimmed(ranked, done, wanted[block]), surcharge)
                own = block[done]
                lengths[own], horizon[own], short[own] = piece.lengths, piece.horizon, False
                runs.append((np.repeat(own, piece.lengths), piece.sites, piece.costs))
                yield
            waiting, length = waiting[short[waiting]], 2 * length
        customers, sites, costs = map(np.concatenate, zip(*runs, strict=True))
        order = np.argsort(customers, kind="stable")
        pieces.append(Piece(lengths[rows], sites[order], costs[order], horizon[rows]))
        yield
    return pieces


def _with_margin(length: Any) -> Any:
    """A length with room to spare, so that a list is seldom widened twice."""
    return 3 * length // 2 + 4


def _trimmed(ranked: Ranked, rows: Bools, wanted: Floats) -> Ranked:
    """Cut these rows off at a margin past their wanted costs."""
    sites, costs, horizon = ranked.sites[rows], ranked.costs[rows], ranked.horizon[rows]
    lengths = _with_margin((costs <= wanted[rows, None]).sum(axis=1, keepdims=True))
    beyond = np.arange(costs.shape[1]) >= lengths
    horizon = np.minimum(horizon, costs.min(axis=1, where=beyond, initial=np.inf))
    return Ranked(sites, np.where(beyond, np.inf, costs), horizon)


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

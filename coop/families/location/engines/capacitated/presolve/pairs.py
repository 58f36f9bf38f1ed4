"""Each customer's allowed sites, cheapest first."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from coop.families.location.distances.tables import SparseTable, blocks
from coop.families.location.model.flows import StrandedError, least_rooms
from coop.families.location.model.problem import FacilityLocation, table_of
from coop.families.service.units import are_whole
from coop.inputs.limits import memory, size_text
from coop.protocol.data.arrays import Array, Floats, Indices, Ints
from coop.protocol.deadline import Resumable
from coop.protocol.errors import InputError

_BYTES_PER_PAIR = 40  # at the peak
_MOST_PAIRS = 2**32 - 1


class Pairs(NamedTuple):
    starts: Ints
    sites: Indices
    excess: Floats  # over the customer's cheapest
    cheapest: Floats  # per customer
    entry_costs: Floats  # per customer: the least excess with a share of the opening cost added
    reachable: Ints  # per site: the demand of all who may use it
    are_whole: bool  # the costs


class _Piece(NamedTuple):
    """The pairs of some consecutive customers."""

    lengths: Ints
    sites: Indices
    excess: Floats
    cheapest: Floats
    entry_costs: Floats


def list_pairs(problem: FacilityLocation, demands: Ints, capacities: Ints) -> Resumable[Pairs]:
    """Those that the capacities leave possible, with weighted costs."""
    needed = least_rooms(problem, demands)
    rooms = np.where(problem.forced_closed, -1, capacities)
    rates = _opening_rates(problem, int(demands.sum()), capacities)
    pieces, reachable, whole, count = list[_Piece](), np.zeros(problem.n_sites), True, 0
    for customers, sites, costs in _sorted_pairs(problem):
        if pieces:
            yield
        usable = (costs < np.inf) & (needed[customers] <= rooms[sites])
        _check_fits(
            count := count + int(usable.sum()), (customers.max(initial=0) + 1) / len(demands)
        )
        customers, sites = customers[usable], sites[usable]
        costs, own = costs[usable] * problem.weights[customers], demands[customers]
        pieces.append(_piece(customers, sites, costs, own * rates[sites]))
        reachable += np.bincount(sites, own, problem.n_sites)
        whole = whole and are_whole(costs)
    lengths, sites, excess, cheapest, entry = map(np.concatenate, zip(*pieces, strict=True))
    if len(lengths) < problem.n_customers:
        raise StrandedError
    starts = np.pad(lengths.cumsum(), (1, 0))
    return Pairs(starts, sites, excess, cheapest, entry, reachable.astype(np.int64), whole)


def _opening_rates(problem: FacilityLocation, demand: int, capacities: Ints) -> Floats:
    """Each opening cost per unit of the load that its site may expect."""
    likely_count = min(problem.max_open, max(problem.n_sites**0.5 / 2, 1))
    charged = np.where(problem.forced_open, 0, np.maximum(problem.opening_costs, 0))
    return charged / np.clip(capacities, 1, max(demand / likely_count, 1))  # type: ignore[no-any-return, unused-ignore]


def _piece(customers: Ints, sites: Array, costs: Floats, surcharges: Floats) -> _Piece:
    firsts = np.flatnonzero(np.diff(customers, prepend=-1))
    lengths = np.diff(firsts, append=len(costs))
    excess = costs - np.repeat(costs[firsts], lengths)
    entry = np.maximum(
        np.minimum.reduceat(excess + surcharges, firsts), excess[firsts + (lengths > 1)]
    )
    return _Piece(lengths, sites.astype(np.uint32), excess, costs[firsts], entry)


def _sorted_pairs(problem: FacilityLocation) -> Iterator[tuple[Ints, Array, Floats]]:
    """Customers, sites and unweighted costs, for some customers at a time."""
    table, everyone = table_of(problem), np.arange(problem.n_customers)
    if isinstance(table, SparseTable):
        yield np.repeat(everyone, np.diff(table.starts)), table.sites, table.costs
        return
    for block in blocks(everyone, problem.n_sites):
        rows = table.rows(block)
        order = np.argsort(rows, axis=1)
        costs = np.take_along_axis(rows, order, axis=1)
        yield np.repeat(block, problem.n_sites), order.ravel(), costs.ravel()


def _check_fits(pairs: int, share_done: float) -> None:
    """A problem far past the limit is refused from its first customers."""
    most = min(memory() // _BYTES_PER_PAIR, _MOST_PAIRS)
    if pairs > most * min(2 * share_done + 0.02, 1):
        raise InputError(
            f"with capacities, {size_text(memory())} of memory holds {most:,} allowed pairs, "
            "and this problem has more: give a --radius, or merge customers"
        )

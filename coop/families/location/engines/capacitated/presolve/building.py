"""Lays a problem out for the kernels: each customer's allowed sites, cheapest first."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from coop.families.location.distances.tables import SparseTable, blocks
from coop.families.location.engines.capacitated.presolve.instance import Instance
from coop.families.location.model.flows import StrandedError, least_rooms, whole_amounts
from coop.families.location.model.problem import FacilityLocation, forced_sites, table_of
from coop.families.service.units import are_whole
from coop.inputs.limits import memory, size_text
from coop.protocol.data.arrays import FREE, Array, Floats, Indices, Ints, read_only
from coop.protocol.deadline import Resumable
from coop.protocol.errors import InputError
from coop.search.cutoff import LARGEST_EXACT, Divisor
from coop.search.knapsack.workspace import LARGEST_DENSE
from coop.search.scale import scale_for

_BYTES_PER_PAIR = 40  # at the peak
_MOST_PAIRS = 2**32 - 1  # They are numbered in 32 bits.
# The first customers may have twice their share of the pairs, and this share of all on top.
_EARLY_ALLOWANCE = 0.02
_DEFAULT_SPREAD = 0.1  # where no customer has a multiplier to tell
_CEILING_FACTOR, _CEILING_MARGIN = 1.01, 0.01  # keep it well above the dearest solution's excess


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
    """List the pairs that the capacities leave possible, with weighted costs."""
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
    """Refuse a problem too large for memory: from its first customers, if it is far too large."""
    most = min(memory() // _BYTES_PER_PAIR, _MOST_PAIRS)
    if pairs > most * min(2 * share_done + _EARLY_ALLOWANCE, 1):
        raise InputError(
            f"with capacities, {size_text(memory())} of memory holds {most:,} allowed pairs, "
            "and this problem has more: give a --radius, or merge customers"
        )


def lay_out(problem: FacilityLocation) -> Resumable[Instance]:
    demands, capacities = whole_amounts(problem)
    pairs = yield from list_pairs(problem, demands, capacities)
    capacities = np.minimum(capacities, pairs.reachable)
    # Whole customers cannot use what is left over from a multiple of their own unit.
    unit = _divisor(demands if problem.single_source else np.append(demands, capacities))
    demands, capacities = demands // unit, capacities // unit

    opening = np.where(problem.forced_closed, 0.0, problem.opening_costs)
    always_paid = np.where(problem.forced_open, opening, np.minimum(opening, 0))
    granularity = _granularity(opening, pairs, None if problem.single_source else demands)
    dearest = pairs.excess[pairs.starts[1:] - 1]
    scale = scale_for(max(dearest.max(), np.abs(opening).max()))
    multipliers = pairs.entry_costs / scale
    telling = multipliers[multipliers > 0]
    fixed = np.append(
        forced_sites(problem), np.full(problem.n_customers * problem.single_source, FREE)
    )
    forced, usable = int(problem.forced_open.sum()), int((~problem.forced_closed).sum())
    most = float((dearest.sum() + np.maximum(opening, 0).sum()) / scale)
    return Instance(
        starts=read_only(pairs.starts),
        sites=read_only(pairs.sites),
        excess=read_only(np.divide(pairs.excess, scale, out=pairs.excess)),
        opening=read_only(opening / scale),
        demands=read_only(demands),
        demand=int(demands.sum()),
        capacities=read_only(capacities),
        by_capacity=read_only(np.argsort(-capacities, kind="stable")),
        capacity_unit=_divisor(capacities),
        sparse_sites=bool(capacities.max() // _divisor(capacities) > LARGEST_DENSE),
        sparse_customers=bool(demands.max() > LARGEST_DENSE),
        single_source=problem.single_source,
        min_open=max(problem.min_open, 1),
        max_open=min(problem.max_open, problem.n_sites),
        counted=problem.min_open > max(forced, 1) or problem.max_open < usable,
        fixed=read_only(fixed.astype(np.int32)),
        multipliers=read_only(multipliers),
        spread=float(np.median(telling)) if telling.size else _DEFAULT_SPREAD,
        floor=math.fsum(pairs.cheapest.tolist()),
        scale=scale,
        least=math.fsum([*always_paid.tolist(), *pairs.cheapest.tolist()]),
        ceiling=_CEILING_FACTOR * most + _CEILING_MARGIN,
        granularity=granularity,
    )


def _divisor(values: Ints) -> int:
    return int(np.gcd.reduce(values)) or 1


def _granularity(opening: Floats, pairs: Pairs, divisible: Ints | None) -> float:
    """A divisor of the optimum of any choice of sites, or 0.

    A least-cost flow moves whole units, so with split demand the costs per unit count.
    """
    if not (are_whole(opening) and pairs.are_whole):
        return 0.0
    steps, rounded = pairs.excess, pairs.excess >= LARGEST_EXACT
    if divisible is not None:
        units = np.repeat(np.maximum(divisible, 1), np.diff(pairs.starts))
        steps, rests = np.divmod(steps, units)
        if rests.any(where=~rounded):
            return 0.0
    (divisor := Divisor()).note(np.concatenate([opening, pairs.cheapest]))
    divisor.note(steps)
    return 1.0 if rounded.any() else divisor.granularity(0)

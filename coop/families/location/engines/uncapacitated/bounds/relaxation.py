"""The Lagrangian relaxation at one node, with the demand constraints priced by multipliers.

    bound = sum of multipliers + least sum of reduced costs over the node's allowed sets of sites
    reduced cost of a site = opening cost - sum over customers of max(0, multiplier - cost)

Every reduced cost and bound computed here is lowered by the most that rounding can have raised
it. They are therefore safe, in single precision too, and the tree may prune on them as they are.
"""

from typing import Any, NamedTuple

import numpy as np

from coop.families.location.engines.uncapacitated.presolve.instance import SINGLE_SLACK, Instance
from coop.families.location.engines.uncapacitated.presolve.shortlists import Lists
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Fixings, Floats, Indices, Singles
from coop.search.jit.kernels import record, routine, signed, vectorised
from coop.search.jit.vectors import (
    add_compensated,
    aligned,
    aligned_singles,
    copy,
    fill,
    padded,
    partition_by,
)

# A sum of k terms, in any order, errs by about k times this share of the sum of their sizes.
_DOUBLE_ROUNDOFF = 2.0**-53
_SINGLE_ROUNDOFF = 2.0**-24
# Covers what underflows on the way to float32.
_SINGLE_TINY = 1e-35
# Rows that take more than this no longer fit the processor's cache, and scan slower.
_CACHED_ROW_ENTRIES = 1 << 20
# Shares of the gap: an allowance for rounding that is not worth a careful sum, and one for single
# precision that is not worth the slower lists.
_TOLERABLE_ROUNDING, _TOLERABLE_NOISE = 0.01, 0.25


class RelaxationState:
    n_open: int  # sites fixed open
    open_cost: float  # of those
    open_size: float  # the same, regardless of signs
    n_free: int
    min_taken: int  # the range of free sites to open; the minimum may be negative
    max_taken: int
    taken: int  # the relaxed solution opens free[:taken]
    bound: float
    value: float  # the bound without its allowance for rounding
    noise: float  # the allowance that single precision needs
    tolerable: float  # an allowance for rounding that is too small to matter
    site_pairs: int  # listed per free site, on average
    dense: bool  # scan float32 rows, or walk the float64 lists?
    work: int


class Relaxation(NamedTuple):
    state: RelaxationState
    free: Indices  # the first n_free entries are the free sites
    lowest: Floats  # no multiplier gains from lying outside these two
    highest: Floats
    reduced: Floats  # per site; meaningless for closed ones
    primal: Singles  # the relaxed solution, 1 for an open site
    slope: Singles  # a subgradient
    prices: Singles  # scratch: the multipliers on the scale of Instance.excess
    totals: Floats  # scratch: their running totals along Instance.runs


def new_relaxation(sites: int, customers: int) -> Relaxation:
    return Relaxation(
        state=record(RelaxationState),
        free=aligned(sites, dtype=np.uint32),
        lowest=aligned(customers),
        highest=aligned(customers),
        reduced=aligned(sites),
        primal=aligned(sites, dtype=np.float32),
        slope=aligned_singles(padded(customers)),
        prices=aligned_singles(padded(customers)),
        totals=aligned(customers + 1),
    )


@routine
def restrict(
    relaxation: Relaxation, instance: Instance, fixed: Fixings, min_open: int, max_open: int
) -> bool:
    """Prepare to evaluate the node with these fixings and limits. False if it has no solution."""
    state = relaxation.state
    state.n_open = state.n_free = pairs = 0
    state.open_cost = state.open_size = 0.0
    copy(instance.horizon, relaxation.highest)
    for site in range(len(fixed)):
        relaxation.primal[site] = fixed[site] == OPEN
        if fixed[site] == OPEN:
            state.n_open += 1
            state.open_cost += instance.opening[site]
            state.open_size += abs(instance.opening[site])
            _lower_to_costs(relaxation.highest, instance.by_site, site)
        elif fixed[site] == FREE:
            relaxation.free[state.n_free] = site
            state.n_free += 1
            pairs += signed(instance.by_site.starts[site + 1] - instance.by_site.starts[site])
    state.site_pairs = pairs // max(state.n_free, 1)
    state.min_taken = min_open - state.n_open
    state.max_taken = max_open - state.n_open
    state.work += 12 * len(relaxation.highest) + state.n_open * state.site_pairs
    if max(state.min_taken, 0) > min(state.max_taken, state.n_free):
        return False

    starts, sites, costs = instance.by_customer
    for customer in range(len(relaxation.lowest)):
        pair, end = signed(starts[customer]), signed(starts[customer + 1])
        while pair < end and fixed[sites[pair]] == CLOSED:
            pair += 1
        relaxation.lowest[customer] = costs[pair] if pair < end else instance.horizon[customer]
        if relaxation.lowest[customer] == np.inf:
            return False
    return True


@routine
def choose_method(relaxation: Relaxation, instance: Instance, gap: float) -> None:
    """Scan rows in single precision while that is faster and its noise is small beside the gap."""
    state = relaxation.state
    state.tolerable = _TOLERABLE_ROUNDING * gap
    faster = _row_work(relaxation) < _list_work(state) and len(instance.runs.order) == 0
    state.dense = len(instance.excess) > 0 and faster and state.noise < _TOLERABLE_NOISE * gap


@routine
def evaluate(
    relaxation: Relaxation, instance: Instance, fixed: Fixings, multipliers: Floats
) -> None:
    """Clip the multipliers to their useful range, then solve the relaxation at them."""
    state, reduced = relaxation.state, relaxation.reduced
    free = relaxation.free[: state.n_free]
    # After this no customer pays towards a site that is fixed open.
    for customer in range(len(multipliers)):
        raised = max(multipliers[customer], relaxation.lowest[customer])
        multipliers[customer] = min(raised, relaxation.highest[customer])

    if state.dense:
        set_prices(multipliers, instance.cheapest, relaxation.prices)
        _payments_from_rows(instance.excess, relaxation.prices, free, reduced)
        state.work += _row_work(relaxation)
    elif len(instance.runs.order) == 0 or not _payments_from_runs(
        relaxation, instance, multipliers
    ):
        _payments_from_lists(instance.by_site, multipliers, free, reduced)
        state.work += _list_work(state)
    state.work += 4 * (len(multipliers) + len(fixed)) + 400

    overstatement = _overstatement(len(multipliers), state.dense)
    for site in free:
        opening, paid = instance.opening[site], reduced[site] * (1 + overstatement)
        reduced[site] = opening - 4 * _DOUBLE_ROUNDOFF * abs(opening) - paid
    choose_sites(state, free, reduced)
    for site in free[state.taken :]:
        relaxation.primal[site] = 0
    for site in free[: state.taken]:
        relaxation.primal[site] = 1
    _add_up(relaxation, instance, fixed, multipliers)


@routine
def _add_up(
    relaxation: Relaxation, instance: Instance, fixed: Fixings, multipliers: Floats
) -> None:
    """Sum the bound from the multipliers and the chosen sites, with its allowance for rounding."""
    state, customers = relaxation.state, len(multipliers)
    priced, size = _sum_and_size(multipliers)
    total, size, paid = priced + state.open_cost, size + state.open_size, 0.0
    for site in relaxation.free[: state.taken]:
        total += relaxation.reduced[site]
        size += abs(relaxation.reduced[site])
        paid += instance.opening[site] - relaxation.reduced[site]
    rounding = 2 * (customers + len(fixed) + 8) * _DOUBLE_ROUNDOFF
    state.bound = total - rounding * size
    if rounding * size > state.tolerable:
        total = _careful_sum(relaxation, instance, fixed, multipliers)
        state.bound = total - 8 * _DOUBLE_ROUNDOFF * abs(total) - rounding**2 * size
    state.value = total + _overstatement(customers, state.dense) * paid
    rounded_off = 2 * SINGLE_SLACK * abs(priced - instance.floor)
    state.noise = _overstatement(customers, True) * paid + rounded_off


@routine
def _careful_sum(
    relaxation: Relaxation, instance: Instance, fixed: Fixings, multipliers: Floats
) -> float:
    """The bound's sum, compensated: its error is of the second order in the rounding."""
    total = lost = 0.0
    for multiplier in multipliers:
        total, lost = add_compensated(total, lost, multiplier)
    for site in range(len(fixed)):
        if relaxation.primal[site] > 0:
            cost = instance.opening[site] if fixed[site] == OPEN else relaxation.reduced[site]
            total, lost = add_compensated(total, lost, cost)
    return total + lost


@routine
def _overstatement(terms: int, single: bool) -> float:
    """The share by which a computed sum of positive differences may fall short of the true one."""
    rounding = (terms + 8) * (_SINGLE_ROUNDOFF if single else 2 * _DOUBLE_ROUNDOFF)
    return rounding / (1 - min(rounding, 0.5))


@routine
def _row_work(relaxation: Relaxation) -> int:
    entries = relaxation.state.n_free * len(relaxation.prices)
    return entries // (16 if entries < _CACHED_ROW_ENTRIES else 7) + 4 * relaxation.state.n_free


@routine
def _list_work(state: RelaxationState) -> int:
    return state.n_free * (state.site_pairs * 3 // 4 + 12)


@routine
def choose_sites(state: RelaxationState, free: Indices, reduced: Floats) -> None:
    """Move to the front of `free` the sites of least total reduced cost that the limits allow."""
    negative = 0
    for place in range(len(free)):
        site = free[place]
        free[place], free[negative] = free[negative], site
        negative += reduced[site] < 0
    state.taken = min(max(negative, state.min_taken), state.max_taken)
    if state.taken < negative:
        partition_by(free[:negative], reduced, state.taken)
    elif state.taken > negative:
        partition_by(free[negative:], reduced, state.taken - negative)


@routine
def find_slope(relaxation: Relaxation, instance: Instance, multipliers: Floats) -> None:
    """Set the subgradient after `evaluate`: one less the times that each customer is served."""
    slope = relaxation.slope
    fill(slope[: len(multipliers)], 1.0)
    if relaxation.state.dense:
        _serve_from_rows(
            instance.excess, relaxation.prices, relaxation.free[: relaxation.state.taken], slope
        )
    else:
        starts, customers, costs = instance.by_site
        # A site at exactly the multiplier may serve or not: it does if no other has.
        for at_ties in (False, True):
            for site in relaxation.free[: relaxation.state.taken]:
                for pair in range(starts[site], starts[site + 1]):
                    customer = customers[pair]
                    if at_ties:
                        serves = (costs[pair] == multipliers[customer]) & (slope[customer] > 0)
                    else:
                        serves = costs[pair] < multipliers[customer]
                    slope[customer] -= np.float32(serves)
    # At its lowest a multiplier pays no site, so none need serve; at its highest one may.
    for customer in range(len(multipliers)):
        may_fall = multipliers[customer] > relaxation.lowest[customer]
        may_rise = multipliers[customer] < relaxation.highest[customer]
        # A product, since a conditional store is slow on some processors.
        slope[customer] *= np.float32(
            may_fall & (slope[customer] < 0) | may_rise & (slope[customer] > 0)
        )


@vectorised
def _serve_from_rows(excess: Singles, prices: Singles, chosen: Indices, slope: Singles) -> None:
    """Take the chosen sites' service off the slope, two at a time, which halves the stores."""
    for place in range(0, len(chosen), 2):
        first, second = excess[chosen[place]], excess[chosen[min(place + 1, len(chosen) - 1)]]
        one, other = np.float32(1), np.float32(place + 1 < len(chosen))
        for customer in range(len(slope)):
            served = one if first[customer] < prices[customer] else np.float32(0)
            served += other if second[customer] < prices[customer] else np.float32(0)
            slope[customer] -= served


@routine
def _lower_to_costs(values: Floats, by_site: Lists, site: int) -> None:
    starts, customers, costs = by_site
    for pair in range(starts[site], starts[site + 1]):
        values[customers[pair]] = np.fmin(values[customers[pair]], costs[pair])


@routine
def set_prices(multipliers: Floats, cheapest: Floats, prices: Singles) -> None:
    """Put the multipliers on the rows' scale, rounded up: payments can only be overstated."""
    for customer in range(len(multipliers)):
        excess = multipliers[customer] - cheapest[customer]
        prices[customer] = excess * (1 + SINGLE_SLACK) + _SINGLE_TINY


@vectorised
def _payments_from_rows(excess: Singles, prices: Singles, free: Indices, paid: Floats) -> None:
    """Sum what each free site is paid. Four at a time share the loads; the last may repeat."""
    last = len(free) - 1
    for place in range(0, len(free), 4):
        a, b = free[place], free[min(place + 1, last)]
        c, d = free[min(place + 2, last)], free[min(place + 3, last)]
        row_a, row_b, row_c, row_d = excess[a], excess[b], excess[c], excess[d]
        to_a = to_b = to_c = to_d = np.float32(0)
        for customer in range(len(prices)):
            to_a += _surplus(prices[customer], row_a[customer])
            to_b += _surplus(prices[customer], row_b[customer])
            to_c += _surplus(prices[customer], row_c[customer])
            to_d += _surplus(prices[customer], row_d[customer])
        paid[a], paid[b], paid[c], paid[d] = to_a, to_b, to_c, to_d


@routine
def _payments_from_runs(relaxation: Relaxation, instance: Instance, multipliers: Floats) -> bool:
    """Sum what each free site is paid, from running totals. False if too rough for the gap."""
    state, totals, (order, starts, ends, most) = relaxation.state, relaxation.totals, instance.runs
    total = 0.0
    for place in range(len(order)):
        total += multipliers[order[place]] - instance.cheapest[order[place]]
        totals[place + 1] = total
    rounding = 2 * (most + 2) * (len(order) + 2) * _DOUBLE_ROUNDOFF * total
    if not rounding * min(state.max_taken, state.n_free) <= state.tolerable:
        return False
    for site in relaxation.free[: state.n_free]:
        own, paid = ends[starts[site] : starts[site + 1]], rounding
        for run in range(len(own) // 2):
            paid += totals[own[2 * run + 1]] - totals[own[2 * run]]
        relaxation.reduced[site] = paid
    state.work += 3 * len(order) + state.n_free * (len(ends) // len(starts) + 10)
    return True


@vectorised
def _payments_from_lists(by_site: Lists, multipliers: Floats, free: Indices, paid: Floats) -> None:
    starts, customers, costs = by_site
    for site in free:
        total = 0.0
        for pair in range(starts[site], starts[site + 1]):
            total += _surplus(multipliers[customers[pair]], costs[pair])
        paid[site] = total


@routine
def _surplus(price: Any, cost: Any) -> Any:
    """A price's excess over a cost: a routine apart, so that only its sum may be reordered."""
    surplus = price - cost
    return surplus if surplus > np.float32(0) else np.float32(0)


@vectorised
def _sum_and_size(values: Floats) -> tuple[float, float]:
    total = size = 0.0
    for k in range(len(values)):
        total += values[k]
        size += abs(values[k])
    return total, size

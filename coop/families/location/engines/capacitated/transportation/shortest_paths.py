"""The transportation problem for one choice of sites, by successive shortest paths.

Each open site has a price per unit, and customers only ever go where cost plus price is least.
While a site is overloaded, the shortest path from it to one with room moves some of its load,
and raises the prices on the way. Unused capacity counts as one more customer, who costs nothing
anywhere and so rests at the sites of least price. That lets the method start from any prices.
"""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.capacitated.presolve.instance import Instance
from coop.protocol.data.arrays import Bools, Floats, Indices, Ints
from coop.search.jit.kernels import kernel, record, routine, signed

# Why `route` returns. A SHORT choice of sites cannot hold its customers.
ROUTED, PAUSED, SHORT, DEAR = range(4)
NONE = -1
_ROUNDOFF = 2.0**-52
# A search is cheap within a small radius. That starts at a share of the spread per unit of demand,
# widens when no room is found, and otherwise narrows to a margin over the last path's length.
_FIRST_RADIUS, _WIDENING, _NARROWING, _PATH_MARGIN = 0.1, 3, 0.8, 1.5


class TransportState:
    started: bool
    n_open: int
    n_reached: int  # by the last search for a path
    n_flows: int  # ever in use
    vacant: int  # the first flow that is not
    cursor: int  # among the open sites
    lowered: float  # by how much all prices have been, together; loyalties are without that
    radius: float  # of the search for a path
    limit: float  # of this search: the radius, or the distance to the nearest room so far
    cut_short: bool  # Has that limit hidden anything?
    estimate: float  # of the bound, kept up as prices change
    bound: float  # safe: no flows for these sites cost less
    work: int


class Transport(NamedTuple):
    state: TransportState
    is_open: Bools
    open_sites: Indices
    prices: Floats
    surplus: Ints  # per site: its load, with what rests there, less its capacity
    resting: Ints  # per site: unused capacity
    first: Ints  # per site: its list of flows
    following: Ints  # per flow: the next in that list
    owners: Ints  # per flow: its customer, or NONE
    pairs: Ints
    amounts: Ints
    loyalties: Floats  # per flow: up to this price of its site, no other is as good
    reached: Indices  # the sites that the search has met
    distances: Floats  # per site; inf unless it is reached
    steps: Ints  # [site, (site before it, flow that comes over or NONE, its new pair)]


def new_transport(instance: Instance) -> Transport:
    """A workspace with a flow for every pair. Memory is only taken for those that are used."""
    sites, pairs = len(instance.opening), len(instance.sites) + 1
    return Transport(
        state=record(TransportState),
        is_open=np.zeros(sites, np.bool_),
        open_sites=np.zeros(sites, np.uint32),
        prices=np.zeros(sites),
        **{name: np.zeros(sites, np.int64) for name in ("surplus", "resting", "first")},
        **{name: np.empty(pairs, np.int64) for name in ("following", "owners", "pairs", "amounts")},
        loyalties=np.empty(pairs),
        reached=np.zeros(sites, np.uint32),
        distances=np.full(sites, np.inf),
        steps=np.zeros((sites, 3), np.int64),
    )


@kernel
def route(transport: Transport, instance: Instance, cutoff: float, pause_at: int) -> int:
    """Find the flows for `is_open`, from `prices`. DEAR if they are sure to pass the cutoff."""
    state = transport.state
    if not state.started and not _start(transport, instance):
        return SHORT
    while state.cursor < state.n_open:
        site = signed(transport.open_sites[state.cursor])
        if state.estimate > cutoff:
            if _safe_bound(transport, instance) > cutoff:
                return DEAR
            state.estimate = -np.inf
        if state.work >= pause_at:
            return PAUSED
        if transport.surplus[site] <= 0:
            state.cursor += 1
        elif not _relieve(transport, instance, site):
            return SHORT
    return DEAR if _safe_bound(transport, instance) > cutoff else ROUTED


@routine
def _start(transport: Transport, instance: Instance) -> bool:
    """Send each customer to its best site at these prices. False if the sites are SHORT."""
    state, unused = transport.state, -instance.demand
    state.started, state.vacant = True, NONE
    state.n_open = state.n_flows = state.n_reached = state.cursor = 0
    for site in range(len(transport.is_open)):
        if transport.is_open[site]:
            transport.open_sites[state.n_open] = site
            state.n_open += 1
            transport.first[site], transport.resting[site] = NONE, 0
            transport.surplus[site] = -instance.capacities[site]
            unused += instance.capacities[site]
    if unused < 0:
        return False
    _lower_prices(transport)
    state.estimate = state.lowered = 0.0
    for customer, demand in enumerate(instance.demands):
        pair = _best_pair(transport, instance, customer)
        if pair == NONE:
            return False
        _add_flow(transport, instance, customer, pair, demand)
        transport.surplus[instance.sites[pair]] += demand
        state.estimate += instance.excess[pair]
    _rest(transport, unused)
    for site in transport.open_sites[: state.n_open]:
        state.estimate += instance.opening[site] + transport.prices[site] * transport.surplus[site]
    state.radius = _FIRST_RADIUS * instance.spread * len(instance.demands) / max(instance.demand, 1)
    return True


@routine
def _rest(transport: Transport, unused: int) -> None:
    """Put the unused capacity at the sites whose price is 0. The last takes what is left over."""
    last = NONE
    for site in transport.open_sites[: transport.state.n_open]:
        if transport.prices[site] == 0:
            last, room = signed(site), max(-transport.surplus[site], 0)
            transport.resting[site] = min(room, unused)
            transport.surplus[site] += transport.resting[site]
            unused -= transport.resting[site]
    transport.resting[last] += unused
    transport.surplus[last] += unused


@routine
def _best_pair(transport: Transport, instance: Instance, customer: int) -> int:
    best, least, first = NONE, np.inf, instance.starts[customer]
    pair = first
    while pair < instance.starts[customer + 1] and instance.excess[pair] < least:
        site = instance.sites[pair]
        priced = instance.excess[pair] + transport.prices[site] * instance.demands[customer]
        if transport.is_open[site] & (priced < least):
            best, least = pair, priced
        pair += 1
    transport.state.work += 2 * (pair - first) + 10
    return best


@routine
def _safe_bound(transport: Transport, instance: Instance) -> float:
    """The Lagrangian bound at these prices, less the most that rounding can have raised it."""
    bound = size = 0.0
    for site in transport.open_sites[: transport.state.n_open]:
        rent = transport.prices[site] * instance.capacities[site]
        bound += instance.opening[site] - rent
        size += abs(instance.opening[site]) + rent
    for customer, demand in enumerate(instance.demands):
        pair = _best_pair(transport, instance, customer)
        priced = instance.excess[pair] + transport.prices[instance.sites[pair]] * demand
        bound, size = bound + priced, size + priced
    terms = len(instance.demands) + len(instance.opening) + 8
    transport.state.bound = bound - terms * _ROUNDOFF * size
    return transport.state.bound


@routine
def _lower_prices(transport: Transport) -> None:
    """Shift the prices until the least is 0. Only their differences matter."""
    sites, least = transport.open_sites[: transport.state.n_open], np.inf
    for site in sites:
        least = min(least, transport.prices[site])
    for site in sites:
        transport.prices[site] -= least
    transport.state.lowered += least


@routine
def _relieve(transport: Transport, instance: Instance, source: int) -> bool:
    """Move load off a site along a shortest path (Dijkstra). False if no room can be reached."""
    state, reached, distances = transport.state, transport.reached, transport.distances
    state.limit, state.cut_short = state.radius, False
    reached[0], distances[source], state.n_reached = source, 0.0, 1
    settled, target, rested = 0, NONE, False
    while settled < state.n_reached:
        site = _take_nearest(transport, settled)
        if transport.surplus[site] < 0:
            target = site
            break
        settled += 1
        if transport.resting[site] > 0 and not rested:
            rested = True
            _offer_resting(transport, site)
        _offer_flows(transport, instance, site)

    length = state.radius if target == NONE else distances[target]
    for site in reached[:settled]:
        transport.prices[site] += length - distances[site]
        state.estimate += (length - distances[site]) * transport.surplus[site]
    for site in reached[: state.n_reached]:
        distances[site] = np.inf
    if rested:
        _lower_prices(transport)
    if target == NONE:
        state.radius *= _WIDENING
        return state.cut_short
    state.radius = max(_NARROWING * state.radius, _PATH_MARGIN * length, 1e-300)
    _augment(transport, instance, source, target)
    return True


@routine
def _take_nearest(transport: Transport, settled: int) -> int:
    """Settle the nearest site. Of ties, one with room; else the first, so that paths stay short."""
    reached, distances, nearest = transport.reached, transport.distances, settled
    for place in range(settled + 1, transport.state.n_reached):
        distance, least = distances[reached[place]], distances[reached[nearest]]
        if distance < least or (distance == least and transport.surplus[reached[place]] < 0):
            nearest = place
    site = reached[nearest]
    for place in range(nearest, settled, -1):
        reached[place] = reached[place - 1]
    reached[settled] = site
    transport.state.work += 3 * (transport.state.n_reached - settled) + 20
    return signed(site)


@routine
def _offer_resting(transport: Transport, site: int) -> None:
    here = transport.distances[site]
    for other in transport.open_sites[: transport.state.n_open]:
        distance = here + max(transport.prices[other] - transport.prices[site], 0.0)
        _reach(transport, signed(other), distance, site, NONE, NONE)
    transport.state.work += 6 * transport.state.n_open


@routine
def _offer_flows(transport: Transport, instance: Instance, site: int) -> None:
    """Reach other sites by moving this one's customers. Most are too loyal, and are passed over."""
    state, flow = transport.state, transport.first[site]
    price = transport.prices[site] + state.lowered - transport.distances[site]
    while flow != NONE:
        if transport.loyalties[flow] <= price + state.limit:
            _offer_flow(transport, instance, site, flow)
        else:
            state.cut_short |= transport.loyalties[flow] < np.inf
        state.work += 3
        flow = transport.following[flow]


@routine
def _offer_flow(transport: Transport, instance: Instance, site: int, flow: int) -> None:
    state, prices, excess = transport.state, transport.prices, instance.excess
    customer, here, own = transport.owners[flow], transport.distances[site], transport.pairs[flow]
    demand = instance.demands[customer]
    pair = instance.starts[customer]
    end = instance.starts[customer + 1]
    paid, next_best = excess[own] + prices[site] * demand, np.inf
    dearest = paid + (state.limit - here) * demand
    while pair < end and excess[pair] <= max(dearest, next_best):
        other = instance.sites[pair]
        priced = (
            excess[pair] + prices[other] * demand
            if transport.is_open[other] & (pair != own)
            else np.inf
        )
        next_best = min(next_best, priced)
        if priced <= dearest:
            _reach(
                transport, signed(other), here + max(priced - paid, 0.0) / demand, site, flow, pair
            )
        else:
            state.cut_short |= (priced < np.inf) & (transport.distances[other] == np.inf)
        pair += 1
    state.cut_short |= pair < end
    transport.loyalties[flow] = (next_best - excess[own]) / demand + state.lowered
    state.work += 3 * (pair - instance.starts[customer]) + 25


@routine
def _reach(
    transport: Transport, site: int, distance: float, before: int, flow: int, pair: int
) -> None:
    state, known = transport.state, transport.distances[site]
    if distance > state.limit:
        state.cut_short |= known == np.inf
    elif distance < known:
        if known == np.inf:
            transport.reached[state.n_reached] = site
            state.n_reached += 1
        transport.distances[site] = distance
        transport.steps[site, 0] = before
        transport.steps[site, 1] = flow
        transport.steps[site, 2] = pair
        if transport.surplus[site] < 0:
            state.limit = distance


@routine
def _augment(transport: Transport, instance: Instance, source: int, target: int) -> None:
    amount, site = min(transport.surplus[source], -transport.surplus[target]), target
    while site != source:
        site, flow = transport.steps[site, 0], transport.steps[site, 1]
        amount = min(amount, transport.resting[site] if flow == NONE else transport.amounts[flow])
    transport.surplus[source] -= amount
    transport.surplus[target] += amount
    site = target
    while site != source:
        before = transport.steps[site, 0]
        flow = transport.steps[site, 1]
        pair = transport.steps[site, 2]
        if flow == NONE:
            transport.resting[before] -= amount
            transport.resting[site] += amount
        else:
            customer = transport.owners[flow]
            _take_flow(transport, before, flow, amount)
            _join_flow(transport, instance, customer, pair, amount)
        site = before


@routine
def _join_flow(
    transport: Transport, instance: Instance, customer: int, pair: int, amount: int
) -> None:
    flow = transport.first[instance.sites[pair]]
    while flow != NONE and transport.pairs[flow] != pair:
        flow = transport.following[flow]
    if flow == NONE:
        _add_flow(transport, instance, customer, pair, amount)
    else:
        transport.amounts[flow] += amount


@routine
def _add_flow(
    transport: Transport, instance: Instance, customer: int, pair: int, amount: int
) -> None:
    state, site, flow = transport.state, instance.sites[pair], transport.state.vacant
    if flow == NONE:
        flow = state.n_flows
        state.n_flows += 1
    else:
        state.vacant = transport.following[flow]
    transport.owners[flow], transport.pairs[flow], transport.amounts[flow] = customer, pair, amount
    transport.following[flow], transport.first[site] = transport.first[site], flow
    transport.loyalties[flow] = -np.inf if amount > 0 else np.inf


@routine
def _take_flow(transport: Transport, site: int, flow: int, amount: int) -> None:
    transport.amounts[flow] -= amount
    if transport.amounts[flow] > 0:
        return
    following, before = transport.following, transport.first[site]
    if before == flow:
        transport.first[site] = following[flow]
    else:
        while following[before] != flow:
            before = following[before]
        following[before] = following[flow]
    transport.owners[flow], following[flow] = NONE, transport.state.vacant
    transport.state.vacant = flow

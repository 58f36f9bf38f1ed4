"""Row weighting local search for a cover of a given size (after Zhang, Lü, Su and others, 2020).

Costs give such a search no slope: nearly every swap ties. So customers get weights, which grow
while they are left out. Each swap covers one who is, and leaves out the least weight.
"""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.cover.pattern import Pattern
from coop.protocol.data.arrays import Bools, Indices, Ints
from coop.protocol.deadline import Resumable
from coop.search.heuristics.random import RANDOM_MODULUS, draw
from coop.search.incumbent import Meter
from coop.search.jit.kernels import kernel, record, routine, signed

# A call of the kernel grows with the work done so far, so that an easy solve is not held up.
_SHORTEST_STEP, _LONGEST_STEP = 200_000, 20_000_000
# The work of a call, and of each routine: a fixed part, and a part for each site or customer.
_CALL_OPERATIONS = 30_000
_RANKING_OPERATIONS, _RANKING_PER_SITE = 100, 2
_PARTNER_OPERATIONS, _PARTNER_PER_CUSTOMER = 30, 3
_FLIP_OPERATIONS, _FLIP_PER_CUSTOMER = 50, 10
_TENURE = 2  # A flipped site is tabu for so many swaps, or one more. The weights do the rest.


class WeightingState:
    count: int  # of the open sites
    n_missed: int
    clock: int  # swaps made
    work: int
    random: int


class Weighting(NamedTuple):
    """The state of the search. As a customer's owner, two more sites mean "none" and "several"."""

    state: WeightingState
    pattern: Pattern
    opened: Ints  # the first `count` are the open sites
    flipped_at: Ints  # per site
    loss: Ints  # per site: the weight that only it covers
    spared: Ints  # scratch, all zero between swaps
    touched: Indices  # scratch
    owner: Indices  # per customer, as are the rest: the open site that covers it
    weight: Ints
    covers: Ints  # how many open sites do
    coverers: Ints  # the sum of their positions
    missed: Ints  # those whom none covers, in any order
    place: Ints  # in `missed`


def new_weighting(pattern: Pattern, start: Bools, rng: np.random.Generator) -> Weighting:
    sites, customers = len(start), len(pattern.site_starts) - 1
    search = Weighting(
        state=record(
            WeightingState, n_missed=customers, random=int(rng.integers(1, RANDOM_MODULUS))
        ),
        pattern=pattern,
        opened=np.zeros(sites + 1, np.int64),
        flipped_at=np.full(sites + 2, -2 * _TENURE),
        loss=np.zeros(sites + 2, np.int64),
        spared=np.zeros(sites + 2, np.int64),
        touched=np.zeros(sites + 3, np.uint32),
        owner=np.full(customers, sites, np.uint32),
        weight=np.ones(customers, np.int64),
        covers=np.zeros(customers, np.int64),
        coverers=np.zeros(customers, np.int64),
        missed=np.arange(customers),
        place=np.arange(customers),
    )
    _open_all(search, np.flatnonzero(start))
    return search


def find_cover(search: Weighting, most: int, work: float, meter: Meter) -> Resumable[Bools | None]:
    """Search on for a cover of at most `most` sites; None if `work` operations find none."""
    state, until = search.state, search.state.work + work
    while most >= (len(search.owner) > 0) and (began := state.work) < until:
        step = min(max(began // 2, _SHORTEST_STEP), _LONGEST_STEP, until - began)
        swaps, found = state.clock, _walk(search, most, int(step))
        state.work += _CALL_OPERATIONS
        meter.counts["moves"] += int(state.clock - swaps)
        meter.counts["operations"] += int(state.work - began)
        if found:
            is_open = np.zeros(len(search.opened) - 1, np.bool_)
            is_open[search.opened[: state.count]] = True
            return is_open
        yield from meter.spend(0)
    return None


@kernel
def _open_all(search: Weighting, sites: Ints) -> None:
    for site in sites:
        _flip(search, site, 1)


@kernel
def _walk(search: Weighting, most: int, work: int) -> bool:
    """Swap sites for so many operations. Has it stopped at a cover of at most `most` sites?"""
    state = search.state
    until = state.work + work
    while state.work < until:
        missed, cheapest = state.n_missed, _cheapest_to_close(search)
        if state.count > most or (missed == 0 and state.count and search.loss[cheapest] == 0):
            _flip(search, cheapest, -1)
        elif missed == 0:
            return True
        else:
            customer = search.missed[draw(state, missed)]
            entering, leaving = _best_swap(
                search, customer, cheapest if state.count == most else -1
            )
            _flip(search, entering, 1)
            if leaving >= 0:
                _flip(search, leaving, -1)
            if state.n_missed >= missed:
                search.weight[search.missed[draw(state, state.n_missed)]] += 1
            state.clock += 1
    return False


@routine
def _cheapest_to_close(search: Weighting) -> int:
    """The open site of least loss: the oldest of equals, and a tabu one only if all are."""
    chosen, least, recent = 0, (True, 2**62, 0), search.state.clock - _TENURE
    for site in search.opened[: search.state.count]:
        rank = search.flipped_at[site] >= recent, search.loss[site], search.flipped_at[site]
        if rank < least:
            chosen, least = site, rank
    search.state.work += _RANKING_PER_SITE * search.state.count + _RANKING_OPERATIONS
    return chosen


@routine
def _best_swap(search: Weighting, customer: int, cheapest: int) -> tuple[int, int]:
    """A site that covers the customer and, unless `cheapest` is -1, one to close for it."""
    pattern, at = search.pattern, search.flipped_at
    recent = search.state.clock - _TENURE - draw(search.state, 2)
    best, least = (0, 0), (True, 2**62, 0)
    for pair in range(pattern.site_starts[customer], pattern.site_starts[customer + 1]):
        site = signed(pattern.sites[pair])
        leaving, change = _best_partner(search, site, cheapest, recent)
        rank = at[site] >= recent, change, at[site]
        if rank < least:
            best, least = (site, leaving), rank
    return best


@routine
def _best_partner(search: Weighting, site: int, cheapest: int, recent: int) -> tuple[int, int]:
    """The site to close for this one, and the change in the weight that is left out."""
    pattern, spared, touched, count = search.pattern, search.spared, search.touched, 0
    start, end = pattern.customer_starts[site], pattern.customer_starts[site + 1]
    for customer in pattern.customers[start:end]:
        owner = search.owner[customer]
        touched[count] = owner
        count += spared[owner] == 0
        spared[owner] += search.weight[customer]
    search.state.work += _PARTNER_PER_CUSTOMER * signed(end - start) + _PARTNER_OPERATIONS

    none, at = len(spared) - 2, search.flipped_at
    gain, leaving, least = spared[none], cheapest, search.loss[cheapest] if cheapest >= 0 else 0
    for place in range(count):
        other = signed(touched[place])
        loss, spared[other] = search.loss[other] - spared[other], 0
        allowed = cheapest >= 0 and other < none and at[other] < recent
        if allowed and (loss < least or (loss == least and at[other] < at[leaving])):
            leaving, least = other, loss
    return leaving, least - gain


@routine
def _flip(search: Weighting, site: int, step: int) -> None:
    """Opens a site with a step of 1, and closes one with -1."""
    state, pattern, none = search.state, search.pattern, len(search.loss) - 2
    start, end = pattern.customer_starts[site], pattern.customer_starts[site + 1]
    for customer in pattern.customers[start:end]:
        search.loss[search.owner[customer]] -= search.weight[customer]
        covers = search.covers[customer] + step
        if covers == 0 or covers == step:
            _set_missed(search, signed(customer), covers == 0)
        search.covers[customer] = covers
        search.coverers[customer] += step * site
        owner = search.coverers[customer] if covers == 1 else none + (covers > 1)
        search.owner[customer] = owner
        search.loss[owner] += search.weight[customer]
    place = state.count if step > 0 else 0
    while step < 0 and search.opened[place] != site:
        place += 1
    state.count += step
    search.opened[place] = site if step > 0 else search.opened[state.count]
    search.flipped_at[site] = state.clock
    state.work += _FLIP_PER_CUSTOMER * signed(end - start) + _FLIP_OPERATIONS


@routine
def _set_missed(search: Weighting, customer: int, is_missed: bool) -> None:
    state = search.state
    if is_missed:
        search.missed[state.n_missed], search.place[customer] = customer, state.n_missed
        state.n_missed += 1
    else:
        state.n_missed -= 1
        last = search.missed[state.n_missed]
        search.missed[search.place[customer]], search.place[last] = last, search.place[customer]

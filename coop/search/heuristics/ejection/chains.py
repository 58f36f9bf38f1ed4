"""Ejection chains, on an assignment that may overload resources at a penalty.

A chain lifts a job and puts it on another resource, perhaps in place of a second job, which moves
on in turn. One link is a shift; two that end where the first began are a swap.
"""

from typing import NamedTuple

import numpy as np

from coop.protocol.data.arrays import Floats, Ints, read_only
from coop.search.jit.kernels import record, routine

# A job is tried on this many resources: the cheapest at the linear relaxation's prices.
_OPTIONS = 5
_DEFAULT_SPREAD = 0.1  # where no job has a choice that tells
# An overload costs at first a little more than the resource's price, and never nothing: a typical
# job's worth of it costs this share of the spread on top.
_FIRST_MARKUP, _LEAST_PENALTY = 1.2, 0.1


class Table(NamedTuple):
    excess: Floats  # [resource, job]: the cost, from 0; inf where the pair is forbidden
    usage: Ints  # [resource, job]
    capacities: Ints
    prices: Floats  # per unit of each resource, as in the linear relaxation
    spread: float  # between a typical job's two least sums of excess and priced usage


class ChainState:
    excess: float  # of the assignment
    width: float  # a job is not tried where its value is more than this above its least
    links: int  # of the best chain found by the last `find_chain`
    clock: int
    work: int


class Chains(NamedTuple):
    state: ChainState
    where: Ints  # each job's resource
    rooms: Ints  # per resource: its capacity less its load
    penalties: Floats  # per resource: for a unit of overload
    counts: Ints  # per resource: its jobs
    members: Ints  # [resource, place]: those jobs
    options: Ints  # [job, rank]
    values: Floats  # [job, rank]: its excess there, plus the price of its usage
    noise: Floats  # per job: varies the choice of the job to eject
    resting_until: Ints  # per job: it is tabu until the clock passes this
    path: Ints  # [link, (job, resource)]: the chain being followed
    best: Ints  # the same, of the best one


def new_table(excess: Floats, usage: Ints, capacities: Ints, prices: Floats) -> Table:
    regrets = regrets_of(excess + prices[:, None] * usage)
    telling = regrets[(regrets > 0) & (regrets < np.inf)]
    spread = float(np.median(telling)) if telling.size else _DEFAULT_SPREAD
    return Table(
        read_only(excess), read_only(usage), read_only(capacities), read_only(prices), spread
    )


def regrets_of(priced: Floats) -> Floats:
    """The difference between each job's two least priced costs."""
    ranked = np.sort(priced, axis=0)
    return ranked[min(1, len(ranked) - 1)] - ranked[0]  # type: ignore[no-any-return]


def new_chains(table: Table, longest: int) -> Chains:
    resources, jobs = table.excess.shape
    priced = table.excess + table.prices[:, None] * table.usage
    options = np.ascontiguousarray(np.argsort(priced, axis=0, kind="stable")[:_OPTIONS].T)
    values = np.full((jobs, _OPTIONS), np.inf)
    values[:, : options.shape[1]] = np.take_along_axis(priced.T, options, axis=1)
    least = _LEAST_PENALTY * table.spread / max(table.usage.mean(where=priced < np.inf), 1)
    return Chains(
        state=record(ChainState, width=table.spread),
        where=options[:, 0].copy(),
        rooms=np.zeros(resources, np.int64),
        penalties=_FIRST_MARKUP * table.prices + least,
        counts=np.zeros(resources, np.int64),
        members=np.zeros((resources, jobs), np.int64),
        options=options,
        values=values,
        noise=np.zeros(jobs),
        resting_until=np.full(jobs, -1),
        path=np.zeros((longest + 1, 2), np.int64),
        best=np.zeros((longest + 1, 2), np.int64),
    )


@routine
def recount(chains: Chains, table: Table) -> None:
    """Work out the loads, the members and the excess afresh from `where`."""
    chains.state.excess = 0.0
    for resource in range(len(chains.rooms)):
        chains.rooms[resource], chains.counts[resource] = table.capacities[resource], 0
    for job, resource in enumerate(chains.where):
        _put(chains, table, job, resource)
    chains.state.work += 4 * len(chains.where)


@routine
def find_chain(chains: Chains, table: Table, first: int) -> float:
    """Leaves in `best` the best chain met from this job, and returns its change in cost."""
    rooms, origin, longest = chains.rooms, chains.where[first], len(chains.path) - 1
    least, moving, links = np.inf, first, 0
    change = _lifting(chains, table, first, origin)
    rooms[origin] += table.usage[origin, first]
    while moving >= 0 and links < longest:
        chains.path[links, 0] = moving
        ejected, target, promise, onward = -1, -1, np.inf, 0.0
        dearest = chains.values[moving, 0] + chains.state.width
        for rank, resource in enumerate(chains.options[moving]):
            if chains.values[moving, rank] > dearest:
                break
            if resource == chains.where[moving]:
                continue
            placed = change + _placing(chains, table, moving, resource)
            if placed < least:
                least = placed
                _note(chains, links, resource, -1, -1)
            if links + 1 == longest or (links > 0 and resource == origin):
                continue
            rooms[resource] -= table.usage[resource, moving]
            for job in chains.members[resource, : chains.counts[resource]]:
                lifted = placed + _lifting(chains, table, job, resource)
                closed = lifted + _placing(chains, table, job, origin)
                elsewhere = chains.values[job, int(chains.options[job, 0] == resource)]
                hope = lifted + elsewhere + chains.noise[job]
                if (closed < least or hope < promise) and _may_move(chains, job, links):
                    if closed < least:
                        least = closed
                        _note(chains, links, resource, job, origin)
                    if hope < promise:
                        ejected, target, promise, onward = job, resource, hope, lifted
            rooms[resource] += table.usage[resource, moving]
            chains.state.work += 12 * chains.counts[resource] + 50
        if ejected >= 0:
            rooms[target] += table.usage[target, ejected] - table.usage[target, moving]
            chains.path[links, 1], chains.path[links + 1, 0] = target, ejected
            links += 1
        moving, change = ejected, onward

    for link in range(links):
        (job, resource), displaced = chains.path[link], chains.path[link + 1, 0]
        rooms[resource] -= table.usage[resource, displaced] - table.usage[resource, job]
    rooms[origin] -= table.usage[origin, first]
    return least


@routine
def follow_best(chains: Chains, table: Table) -> None:
    for job, resource in chains.best[: chains.state.links]:
        move(chains, table, job, resource)


@routine
def move(chains: Chains, table: Table, job: int, resource: int) -> None:
    old = chains.where[job]
    members, place = chains.members[old], 0
    while members[place] != job:
        place += 1
    chains.counts[old] -= 1
    members[place] = members[chains.counts[old]]
    chains.rooms[old] += table.usage[old, job]
    chains.state.excess -= table.excess[old, job]
    _put(chains, table, job, resource)


@routine
def _put(chains: Chains, table: Table, job: int, resource: int) -> None:
    chains.where[job], chains.members[resource, chains.counts[resource]] = resource, job
    chains.counts[resource] += 1
    chains.rooms[resource] -= table.usage[resource, job]
    chains.state.excess += table.excess[resource, job]


@routine
def _placing(chains: Chains, table: Table, job: int, resource: int) -> float:
    """The change in penalised cost if the job joins the resource."""
    added = max(table.usage[resource, job] - max(chains.rooms[resource], 0), 0)
    return float(table.excess[resource, job] + chains.penalties[resource] * added)


@routine
def _lifting(chains: Chains, table: Table, job: int, resource: int) -> float:
    """The change in penalised cost if the job leaves the resource."""
    relieved = min(table.usage[resource, job], max(-chains.rooms[resource], 0))
    return float(-table.excess[resource, job] - chains.penalties[resource] * relieved)


@routine
def _may_move(chains: Chains, job: int, links: int) -> bool:
    for link in range(links + 1):
        if chains.path[link, 0] == job:
            return False
    return bool(chains.resting_until[job] < chains.state.clock)


@routine
def _note(chains: Chains, links: int, resource: int, last: int, its_resource: int) -> None:
    """Keep as the best chain the path so far, to `resource`, and then any `last` job's move."""
    best = chains.best
    for link in range(links + 1):
        best[link, 0], best[link, 1] = chains.path[link, 0], chains.path[link, 1]
    best[links, 1], best[links + 1, 0], best[links + 1, 1] = resource, last, its_resource
    chains.state.links = links + 1 + (last >= 0)

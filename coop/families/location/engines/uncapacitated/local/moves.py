"""A solution with the cost of each flip and swap of sites, kept current as sites are flipped.

Each customer knows its nearest and second nearest open site. A flip touches only the customers
whose two nearest it changes, and of their sites only those nearer than the one that serves them.
"""

from typing import NamedTuple

import numpy as np

from coop.families.location.engines.uncapacitated.presolve.instance import Instance
from coop.families.location.engines.uncapacitated.presolve.shortlists import Lists
from coop.protocol.data.arrays import Array, Bools, Floats, Ints
from coop.search.jit.kernels import kernel, record, routine, signed
from coop.search.jit.vectors import add_compensated, fill


class MovesState:
    count: int  # of open sites
    cost: float  # with a penalty for each customer who lists no open site
    work: int


class Moves(NamedTuple):
    """A solution's state. The site one past the last stands for none, at the customer's penalty."""

    state: MovesState
    is_open: Bools
    nearest: Ints
    nearest_cost: Floats
    second: Ints
    second_cost: Floats
    penalty: Floats
    gain: Floats  # per closed site: the service cost saved by opening it
    loss: Floats  # per open site: the service cost added by closing it
    spared: Floats  # scratch for swaps, all zero between them
    touched: Ints  # likewise


def moves_at(instance: Instance, is_open: Array) -> Moves:
    sites, customers = len(instance.opening), len(instance.cheapest)
    moves = Moves(
        state=record(MovesState),
        is_open=is_open.astype(np.bool_),
        nearest=np.zeros(customers, np.int64),
        nearest_cost=np.zeros(customers),
        second=np.zeros(customers, np.int64),
        second_cost=np.zeros(customers),
        penalty=instance.penalty,
        gain=np.zeros(sites),
        loss=np.zeros(sites + 1),
        spared=np.zeros(sites + 1),
        touched=np.zeros(sites + 2, np.int64),
    )
    rebuild(moves, instance)
    return moves


@routine
def flip_cost(moves: Moves, opening: Floats, site: int) -> float:
    if moves.is_open[site]:
        return np.float64(moves.loss[site] - opening[site])
    return np.float64(opening[site] - moves.gain[site])


@kernel
def rebuild(moves: Moves, instance: Instance) -> None:
    """Work out the nearest sites and all costs afresh from `is_open`."""
    lists, nobody = instance.by_customer, len(moves.is_open)
    fill(moves.gain, 0.0)
    fill(moves.loss, 0.0)
    for customer in range(len(moves.nearest)):
        site, cost = _nearest_but(moves, lists, customer, nobody)
        moves.nearest[customer], moves.nearest_cost[customer] = site, cost
        _shift_gains(moves, lists, customer, -np.inf, cost, 1.0)
        moves.second[customer], moves.second_cost[customer] = _nearest_but(
            moves, lists, customer, site
        )
        moves.loss[site] += moves.second_cost[customer] - cost
    moves.state.count = 0
    for site in range(nobody):
        moves.state.count += moves.is_open[site]
    recost(moves, instance.opening)


@kernel
def flip(moves: Moves, instance: Instance, site: int) -> None:
    """Open a closed site or close an open one."""
    moves.state.cost += flip_cost(moves, instance.opening, site)
    opening = not moves.is_open[site]
    moves.is_open[site] = opening
    moves.state.count += 1 if opening else -1
    starts, customers, costs = instance.by_site
    for pair in range(starts[site], starts[site + 1]):
        customer = signed(customers[pair])
        if opening:
            if costs[pair] < moves.second_cost[customer]:
                _gain_site(moves, instance.by_customer, customer, site, costs[pair])
        elif site == moves.nearest[customer] or site == moves.second[customer]:
            _lose_site(moves, instance.by_customer, customer, site)
    moves.state.work += starts[site + 1] - starts[site]


@routine
def recost(moves: Moves, opening: Floats) -> bool:
    """Sum the cost afresh, shedding accumulated rounding. Is every customer served?"""
    cost, lost, served = 0.0, 0.0, True
    for site in range(len(opening)):
        if moves.is_open[site]:
            cost, lost = add_compensated(cost, lost, opening[site])
    for customer in range(len(moves.nearest)):
        cost, lost = add_compensated(cost, lost, moves.nearest_cost[customer])
        served &= moves.nearest[customer] < len(opening)
    moves.state.cost = cost + lost
    return served


@routine
def _gain_site(moves: Moves, lists: Lists, customer: int, site: int, cost: float) -> None:
    """Update a customer for a site that has opened nearer than its second."""
    nearest, nearest_cost = moves.nearest[customer], moves.nearest_cost[customer]
    moves.loss[nearest] -= moves.second_cost[customer] - nearest_cost
    if cost < nearest_cost:
        _shift_gains(moves, lists, customer, cost, nearest_cost, -1.0)
        moves.nearest[customer], moves.nearest_cost[customer] = site, cost
        site, cost = nearest, nearest_cost
    moves.second[customer], moves.second_cost[customer] = site, cost
    moves.loss[moves.nearest[customer]] += cost - moves.nearest_cost[customer]


@routine
def _lose_site(moves: Moves, lists: Lists, customer: int, site: int) -> None:
    """Update a customer whose nearest or second site has closed."""
    nearest, nearest_cost = moves.nearest[customer], moves.nearest_cost[customer]
    moves.loss[nearest] -= moves.second_cost[customer] - nearest_cost
    if site == nearest:
        _shift_gains(moves, lists, customer, nearest_cost, moves.second_cost[customer], 1.0)
        nearest, nearest_cost = moves.second[customer], moves.second_cost[customer]
        moves.nearest[customer], moves.nearest_cost[customer] = nearest, nearest_cost
    second, second_cost = _nearest_but(moves, lists, customer, nearest)
    moves.second[customer], moves.second_cost[customer] = second, second_cost
    moves.loss[nearest] += second_cost - nearest_cost


@routine
def _shift_gains(
    moves: Moves, lists: Lists, customer: int, low: float, high: float, sign: float
) -> None:
    """Update the gains for a service cost that rose (+1) or fell (-1) between `low` and `high`."""
    starts, sites, costs = lists
    work = 20
    for pair in range(starts[customer], starts[customer + 1]):
        if costs[pair] >= high:
            break
        moves.gain[sites[pair]] += sign * (high - max(costs[pair], low))
        work += 1
    moves.state.work += 2 * work


@routine
def _nearest_but(moves: Moves, lists: Lists, customer: int, other: int) -> tuple[int, float]:
    """The customer's nearest open site apart from `other`, and its cost."""
    starts, sites, costs = lists
    for pair in range(starts[customer], starts[customer + 1]):
        if moves.is_open[sites[pair]] and sites[pair] != other:
            moves.state.work += 20 + pair - starts[customer]
            return signed(sites[pair]), costs[pair]
    moves.state.work += starts[customer + 1] - starts[customer]
    return len(moves.is_open), moves.penalty[customer]


@routine
def cheapest_closing(moves: Moves, instance: Instance, may_leave: Bools) -> int:
    """The site that costs least to close, of those that may leave; -1 if none may."""
    chosen, least = -1, np.inf
    for site in range(len(may_leave)):
        if may_leave[site] and flip_cost(moves, instance.opening, site) < least:
            chosen, least = site, flip_cost(moves, instance.opening, site)
    return chosen


@routine
def best_swap(
    moves: Moves, instance: Instance, entering: int, may_leave: Bools, cheapest: int
) -> tuple[int, float]:
    """The best site to close for `entering`, and the change in cost (after Whitaker).

    That is the sum of the two flips, less what the entering site spares the customers of the
    leaving one. Only customers who list the entering site can be spared anything.

    `cheapest` is from `cheapest_closing`. `may_leave` has a last, false entry for "none".
    """
    starts, customers, costs = instance.by_site
    spared, touched, count = moves.spared, moves.touched, 0
    for pair in range(starts[entering], starts[entering + 1]):
        customer = customers[pair]
        saving = moves.second_cost[customer] - max(costs[pair], moves.nearest_cost[customer])
        if saving > 0:
            site = moves.nearest[customer]
            touched[count] = site
            count += spared[site] == 0
            spared[site] += saving
    moves.state.work += 20 + 3 * (starts[entering + 1] - starts[entering])

    leaving, least = cheapest, flip_cost(moves, instance.opening, cheapest)
    for site in touched[:count]:
        if may_leave[site] and flip_cost(moves, instance.opening, site) - spared[site] < least:
            leaving, least = site, flip_cost(moves, instance.opening, site) - spared[site]
        spared[site] = 0.0
    return leaving, least + flip_cost(moves, instance.opening, entering)

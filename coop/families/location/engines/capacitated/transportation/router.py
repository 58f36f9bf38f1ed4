"""The best flows for a choice of sites; with single sourcing, good ones."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from coop.families.location.engines.capacitated.presolve.instance import Instance
from coop.families.location.engines.capacitated.transportation.shortest_paths import (
    NONE,
    PAUSED,
    ROUTED,
    new_transport,
    route,
)
from coop.families.location.model.flows import Flows
from coop.protocol.data.arrays import CLOSED, Bools, Floats, Ints
from coop.protocol.deadline import Resumable
from coop.search.heuristics.ejection.chains import new_table
from coop.search.heuristics.ejection.tabu import new_tabu, search
from coop.search.jit.kernels import current, paced

_STEP_OPERATIONS = 20_000_000  # between two pauses
_PYTHON_OPERATIONS = 40_000  # around each use of a kernel
# Flows from warm prices count as the best if their bound comes this close.
_CLOSE = 1e-9
# The tabu search that sheds overloads is a short one, and moves only a few customers of each site.
_CHAIN_OPERATIONS_PER_CUSTOMER = 6000
_TENURE, _CHAIN_LENGTH = 3, 8
_MOVABLE_PER_SITE = 24
_LARGEST_TABLE = 1 << 25  # open sites times customers, since that search needs a full table


class Routed(NamedTuple):
    flows: Flows
    excess: float
    prices: Floats  # of a unit of each site's capacity, with split demand


class Router:
    def __init__(self, instance: Instance, rng: np.random.Generator) -> None:
        self.transport = new_transport(instance)
        self._instance, self._rng = instance, rng

    @property
    def operations(self) -> int:
        return int(self.transport.state.work)

    def split(self, is_open: Bools, prices: Floats, cutoff: float) -> Resumable[Routed | None]:
        """The least-cost flows for these sites; None only if none are within the cutoff."""
        transport, state, instance = self.transport, self.transport.state, self._instance
        transport.is_open[:], transport.prices[:], state.started = is_open, prices, False
        state.work += _PYTHON_OPERATIONS
        advance = partial(current(route), transport, instance, cutoff)
        while (outcome := advance(state.work + paced(_STEP_OPERATIONS))) == PAUSED:
            yield
        if outcome != ROUTED:
            return None
        live = np.flatnonzero(transport.owners[: state.n_flows] != NONE)
        customers, pairs = transport.owners[live], transport.pairs[live]
        demands = instance.demands[customers]
        shares = np.where(demands > 0, transport.amounts[live] / np.maximum(demands, 1), 1.0)
        excess = float(instance.opening[is_open].sum() + instance.excess[pairs] @ shares)
        size = min(abs(excess), abs(excess + instance.floor / instance.scale))
        if excess - state.bound > _CLOSE * size and prices[is_open].any():
            return (yield from self.split(is_open, np.zeros(len(prices)), cutoff))
        flows = Flows(is_open.copy(), customers, instance.sites[pairs].astype(np.int64), shares)
        return Routed(flows, excess, transport.prices * is_open)

    def unsplit(self, routed: Routed, cutoff: float) -> Resumable[Flows | None]:
        """Give each customer the site of its largest share, and shed overloads by ejection chains.

        Where they cannot, more sites open, for as long as the cutoff and the count allow.
        """
        instance, flows = self._instance, routed.flows
        if not instance.single_source or (flows.shares == 1).all():
            return flows
        is_open = flows.is_open.copy()
        serving = np.empty_like(instance.demands)
        by_share = np.argsort(flows.shares)
        serving[flows.customers[by_share]] = flows.sites[by_share]
        while is_open.sum() * len(serving) <= _LARGEST_TABLE:
            serving, fits = yield from self._shed_overloads(is_open, serving, routed.prices)
            if fits:
                return Flows.whole(is_open, serving)
            added = self._relief(is_open, serving)
            is_open |= added
            surcharge = instance.opening[is_open & ~flows.is_open].sum()
            if not added.any() or routed.excess + surcharge > cutoff:
                break
        return None

    def _shed_overloads(
        self, is_open: Bools, serving: Ints, prices: Floats
    ) -> Resumable[tuple[Ints, bool]]:
        """Run a tabu search. Returns its best assignment that fits, or else its last, and which."""
        instance, sites, state = self._instance, np.flatnonzero(is_open), self.transport.state
        excess, places = self._excess_at(sites), np.searchsorted(sites, serving)
        movable = _borderline(excess + np.outer(prices[sites], instance.demands), places)
        settled = np.bincount(places, instance.demands * ~movable, len(sites)).astype(np.int64)
        usage = np.tile(instance.demands[movable], (len(sites), 1))
        rooms, own = instance.capacities[sites] - settled, np.ascontiguousarray(excess[:, movable])
        table = new_table(own, usage, rooms, prices[sites])
        tabu = new_tabu(table, self._rng, _TENURE, _CHAIN_LENGTH)
        tabu.chains.where[:] = places[movable]
        state.work += 5 * _PYTHON_OPERATIONS + 15 * (excess.size + own.size)
        budget = _CHAIN_OPERATIONS_PER_CUSTOMER * len(serving)
        while (left := budget - (before := tabu.chains.state.work)) > 0:
            current(search)(tabu, table, min(left, paced(_STEP_OPERATIONS)))
            state.work += tabu.chains.state.work - before
            if left > paced(_STEP_OPERATIONS):
                yield
        fits = tabu.state.best_excess < math.inf
        places[movable] = tabu.best if fits else tabu.chains.where
        return sites[places], bool(fits)

    def _relief(self, is_open: Bools, serving: Ints) -> Bools:
        """Sites to open: for half of the overloaded ones, the nearest to a customer of theirs."""
        instance, added = self._instance, np.zeros_like(is_open)
        closed = ~is_open & (instance.fixed[: len(is_open)] != CLOSED)
        loads = np.bincount(serving, instance.demands, len(is_open))
        over = np.flatnonzero(loads > instance.capacities)
        most = min(len(over) // 2 + 1, instance.max_open - is_open.sum())
        for site in self._rng.permutation(over)[:most].tolist():
            customer = self._rng.choice(np.flatnonzero(serving == site))
            near = instance.sites[instance.starts[customer] : instance.starts[customer + 1]]
            added[near[closed[near]][:1]] = True
        return added

    def _excess_at(self, sites: Ints) -> Floats:
        """The excess of these sites' pairs as [site, customer], with inf where there is none."""
        instance, customers = self._instance, len(self._instance.demands)
        places = np.full(len(instance.opening), NONE)
        places[sites] = np.arange(len(sites))
        pairs = np.flatnonzero((places != NONE)[instance.sites])
        owners = np.repeat(np.arange(customers), np.diff(np.searchsorted(pairs, instance.starts)))
        excess = np.full((len(sites), customers), np.inf)
        excess[places[instance.sites[pairs]], owners] = instance.excess[pairs]
        return excess


def _borderline(priced: Floats, places: Ints) -> Bools:
    """The few customers of each site who would mind another site least."""
    everyone = np.arange(len(places))
    paid, priced[places, everyone] = priced[places, everyone], np.inf
    order = np.lexsort((priced.min(axis=0) - paid, places))
    ranks = everyone - np.searchsorted(places[order], places[order])
    return np.isin(everyone, order[ranks < _MOVABLE_PER_SITE])

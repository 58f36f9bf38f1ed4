"""Large neighbourhood search: solves again, exactly, one region of the incumbent after another."""

import contextlib
from dataclasses import replace

import numpy as np

from coop.families.location.engines.capacitated.dual import nodes
from coop.families.location.engines.capacitated.dual.explorer import Explorer
from coop.families.location.engines.capacitated.presolve.building import lay_out
from coop.families.location.engines.capacitated.transportation.router import Router
from coop.families.location.model.flows import (
    Flows,
    amounts_of,
    capacities_of,
    flows_in,
    objective_of,
)
from coop.families.location.model.problem import FacilityLocation, changed, part_of, table_of
from coop.families.location.settings import FlowSettings
from coop.families.service.units import TOLERANCE
from coop.protocol.data.arrays import Array, Bools
from coop.protocol.deadline import Resumable
from coop.protocol.errors import InputError
from coop.search.lagrangian.explorer import resized
from coop.search.lagrangian.node_loop import SPENT
from coop.search.tree.compiled import NEVER

# Its work for each of the tree's: while it keeps improving the incumbent, and otherwise.
_SHARES = (1.0, 0.08)
_FIRST_OPERATIONS = 100_000_000  # A quicker proof has no use for it.
# A region that takes more, or more than this share of all so far, is left.
_TRY_OPERATIONS, _TRY_SHARE = 10_000_000, 0.01
_TRY_OPERATIONS_PER_PAIR = 2000  # A large region gets more.
_PYTHON_OPERATIONS, _PYTHON_OPERATIONS_PER_FLOW = 1_500_000, 200
_ROOT_ITERATIONS = 100  # A region needs no close bound.
_RELAXED_SHARE = 0.8  # of the regions, in which small customers are split at first
_PATIENCE = 2.5  # regions for each open site, without a gain
_MOST_NEIGHBOURS = 24  # open sites outside a region, whose room it may use
_FIRST_SIZE = 4.0  # It adapts.
_SITES_PER_CENTRE = 3  # A region may have one more centre for so many open sites.
_LAYOUT_OPERATIONS = 100  # per pair of a region
_REROUTING_PAUSE = 3  # the regions' work for each of rerouting's


class Region:
    """A part of a solution as a problem of its own: some sites, and all that flows to them.

    Its customers may also use the room that is left at the nearest other open sites.
    """

    def __init__(self, whole: FacilityLocation, flows: Flows, inside: Bools) -> None:
        """Cut out the sites `inside`, to which something must flow."""
        self._flows, self._moving = flows, inside[flows.sites]
        self._customers, owners = np.unique(flows.customers[self._moving], return_inverse=True)
        self._parts = parts = np.bincount(owners, flows.shares[self._moving])
        demands = np.bincount(owners, amounts_of(whole, flows)[self._moving])
        costs, capacities = table_of(whole).rows(self._customers), capacities_of(whole)
        rooms = capacities - np.bincount(flows.sites, amounts_of(whole, flows), whole.n_sites)
        roomy = np.flatnonzero(
            flows.is_open & ~inside & (rooms >= 2 * TOLERANCE * capacities) & (rooms > 0)
        )
        regrets = (costs[:, roomy] - costs.min(axis=1, keepdims=True)).min(axis=0)
        neighbours = roomy[np.argsort(regrets)[:_MOST_NEIGHBOURS]]
        self._sites = sites = np.union1d(np.flatnonzero(inside), neighbours)
        own = inside[sites]
        others = int(flows.is_open.sum() - flows.is_open[sites].sum())
        self.problem = part_of(
            whole,
            sites,
            opening_costs=np.where(own, whole.opening_costs[sites], 0),
            service_costs=costs[:, sites],
            weights=whole.weights[self._customers] * parts,
            min_open=max(whole.min_open - others, 1),
            max_open=whole.max_open - others,
            forced_open=whole.forced_open[sites] | ~own,
            capacities=np.where(own, capacities[sites], rooms[sites]),
            demands=demands,
        )
        serving = np.searchsorted(sites, flows.sites[self._moving])
        self.start = Flows(
            flows.is_open[sites], owners, serving, flows.shares[self._moving] / parts[owners]
        )

    def within_whole(self, found: Flows) -> Flows:
        """The whole solution, with these flows in the place of the region's."""
        flows, kept = self._flows, ~self._moving
        is_open = flows.is_open.copy()
        is_open[self._sites] = found.is_open
        customers = np.append(flows.customers[kept], self._customers[found.customers])
        sites = np.append(flows.sites[kept], self._sites[found.sites])
        pairs, merged = np.unique(customers * len(is_open) + sites, return_inverse=True)
        shares = np.bincount(
            merged, np.append(flows.shares[kept], self._parts[found.customers] * found.shares)
        )
        return Flows(is_open, *np.divmod(pairs, len(is_open)), np.minimum(shares, 1))


class Polisher:
    def __init__(self, main: Explorer, rng: np.random.Generator, settings: FlowSettings) -> None:
        self.operations = 0
        self._main, self._rng = main, rng
        iterations = min(settings.root_iterations, _ROOT_ITERATIONS)
        self._settings = replace(settings, root_iterations=iterations)
        self._size = _FIRST_SIZE  # how many open sites a region has
        self._failures = 0  # in a row
        self._reroute_at = 0  # in operations
        self._prices = np.zeros(main.problem.n_sites)

    def when_due(self) -> Resumable[None]:
        """Search regions until they have had their share of the tree's work."""
        main = self._main
        while self._settings.polish and main.incumbent is not None and main.stack.nodes[0]["depth"]:
            earned = main.operations - _FIRST_OPERATIONS
            if self.operations >= _SHARES[self._is_stale(main.incumbent)] * earned:
                return
            flows, before = flows_in(main.problem, main.incumbent), main.objective
            self.operations += _PYTHON_OPERATIONS + _PYTHON_OPERATIONS_PER_FLOW * len(flows.sites)
            if (inside := self._some_sites(flows.is_open))[flows.sites].any():
                with contextlib.suppress(InputError):  # Rounding may have tipped a full site over.
                    yield from self._improve(Region(main.problem, flows, inside))
            self._failures += 1
            if main.objective < before:
                self._failures = 0
                yield from self._reroute(flows_in(main.problem, main.incumbent).is_open)
            yield

    def _is_stale(self, incumbent: Array) -> bool:
        """Has each open site been in a few regions since the last gain?"""
        opened = incumbent[: len(self._prices)].sum()
        return bool(self._failures > _PATIENCE * opened / self._size)

    def _some_sites(self, is_open: Bools) -> Bools:
        """The sites nearest to a few random customers, as far as a region's worth of open ones."""
        instance, rng = self._main.instance, self._rng
        inside = np.zeros(len(is_open), np.bool_)
        centres = int(rng.integers(1, 2 + int(self._size) // _SITES_PER_CENTRE))
        for customer in rng.integers(len(instance.demands), size=centres).tolist():
            near = instance.sites[instance.starts[customer] : instance.starts[customer + 1]]
            count = max(int(self._size / centres + rng.random()), 1)
            inside[near[is_open[near].cumsum() <= count]] = True
        return inside

    def _improve(self, region: Region) -> Resumable[None]:
        """Search a region, and offer what is better.

        Small customers are mostly split while the sites are chosen, which is far quicker.
        """
        problem, main = region.problem, self._main
        small = problem.single_source and nodes.has_small_customers(main.instance)
        relaxed = small and self._rng.random() < _RELAXED_SHARE
        posed = changed(problem, single_source=False) if relaxed else problem
        found = yield from self._solve(posed, objective_of(problem, region.start))
        if found and relaxed:
            router = Router((yield from lay_out(problem)), self._rng)
            split = yield from router.split(found.is_open, np.zeros(problem.n_sites), np.inf)
            found = split and (yield from router.unsplit(split, split.excess))
            self.operations += router.operations
        if found:
            main.offer(region.within_whole(found).as_solution())

    def _solve(self, problem: FacilityLocation, known: float) -> Resumable[Flows | None]:
        """Search for flows that cost less than the known ones, and adapt the regions' size."""
        instance = yield from lay_out(problem)
        own, pairs = Explorer(problem, instance, self._settings, self._rng), len(instance.sites)
        own.seek_below(known)
        nodes.push_root(own.stack, instance)
        by_size, by_age = _TRY_OPERATIONS_PER_PAIR * pairs, int(_TRY_SHARE * self.operations)
        end = max(_TRY_OPERATIONS, by_size, by_age)
        while (outcome := (yield from own.advance(NEVER, end))) != SPENT and own.operations < end:
            yield
        self.operations += own.operations + _LAYOUT_OPERATIONS * pairs
        self._size = resized(self._size, outcome == SPENT, len(self._prices))
        return None if own.incumbent is None else flows_in(problem, own.incumbent)

    def _reroute(self, is_open: Bools) -> Resumable[None]:
        """Route split demand afresh, since flows across the regions' borders may now do better."""
        main, router = self._main, self._main.router
        if main.problem.single_source or self.operations < self._reroute_at:
            return
        before = router.operations
        if routed := (yield from router.split(is_open, self._prices, np.inf)):
            self._prices = np.where(is_open, routed.prices, np.median(routed.prices[is_open]))
            main.offer(routed.flows.as_solution())
        self._reroute_at = self.operations + _REROUTING_PAUSE * (router.operations - before)

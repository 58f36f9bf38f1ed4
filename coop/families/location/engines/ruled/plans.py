"""From a choice of facilities to its best plan."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from coop.families.location.engines.capacitated.solo import search_alone
from coop.families.location.engines.highs.agent import best_alone
from coop.families.location.engines.ruled import linear
from coop.families.location.engines.ruled.bounder import Bounder
from coop.families.location.engines.ruled.instance import Pairs
from coop.families.location.engines.ruled.model import RuledModel
from coop.families.location.engines.ruled.nodes import Node
from coop.families.location.engines.ruled.recording import Recording
from coop.families.location.engines.ruled.tabulation import tabulate
from coop.families.location.engines.tidying import tidied
from coop.families.location.model.flows import Flows, Supply
from coop.families.location.model.problem import table_of, with_sites_fixed
from coop.families.location.model.question import Question, with_sites
from coop.families.location.settings import RuledSettings
from coop.protocol.answers.result import LEFT_TO_HIGHS
from coop.protocol.data.arrays import OPEN, Array, Bools
from coop.protocol.deadline import OutOfTimeError, Resumable
from coop.protocol.errors import InputError
from coop.protocol.wire.certificate import Step
from coop.search.incumbent import IncumbentStore, Meter
from coop.search.scale import as_excess

# A first linear program has the pairs that would pay if multipliers rose by this share.
_MARGIN = 0.15
_TRIAL_OPERATIONS = 20_000_000  # to assign whole customers to sites that are only on trial
_PYTHON_OPERATIONS, _PAIR_OPERATIONS = 100_000, 3  # what it spends on a choice, and on each pair
_MOST_ROUNDS = 200  # of the bundle method, in each of which multipliers may grow fivefold
_ROUGHNESS = 1e-12  # of a sum in any order, as a share


class Planner:
    """Finds plans, and keeps the best in `store`."""

    def __init__(
        self,
        model: RuledModel,
        settings: RuledSettings,
        store: IncumbentStore,
        journal: Recording | None = None,
    ) -> None:
        self.model, self.store, self._settings = model, store, settings
        self.meter, self._problem = Meter(store.counts), model.problem
        self.bounder = Bounder(model.instance, settings, self.meter, journal)
        self.journal = journal
        self.is_listed_in_full = bool(np.isinf(model.instance.horizon).all())
        self._tried: set[bytes] = set()

    @property
    def cutoff(self) -> float:
        """The excess above which a node holds nothing better."""
        known = None if self.store.incumbent is None else self.store.objective
        return as_excess(self.model.instance, self.model.cutoff(known))

    def try_choice(self, is_open: Bools, near: Node) -> Resumable[None]:
        """Look for a better plan with just these facilities, from a node's multipliers."""
        if (key := np.packbits(is_open).tobytes()) not in self._tried:
            self._tried.add(key)
            leaf = replace(near, bound=-math.inf, fixed=is_open.astype(np.int8), slot=None)
            yield from self.settle(leaf, exactly=False)

    def settle(self, leaf: Node, exactly: bool = True) -> Resumable[None]:
        """Keep the best plan of a node that leaves no facility free, if it is the best of all."""
        problem, rows = self._problem, self.model.instance.rows.by_row
        sites = leaf.fixed[: problem.n_sites] == OPEN
        if self.journal and leaf.slot is not None:
            self.journal.write(Step.PLAIN, leaf.slot)
        yield from self.meter.spend(_PYTHON_OPERATIONS)
        if (rows.activities(leaf.fixed) > rows.upper).any():
            return
        if problem.capacities is None:
            yield from self.meter.spend(_PAIR_OPERATIONS * problem.n_customers * sites.sum())
            if self._may_be_better(sites):
                self._keep(sites)
            return
        yield from self.bounder.bound(leaf, self.cutoff)
        if leaf.bound <= self.cutoff and self.model.keeps_rules(sites):
            find = self._assign if problem.single_source else self._route
            yield from find(leaf, sites, exactly)

    def solve_linear(
        self, node: Node, bounder: Bounder, thoroughly: bool = True
    ) -> Resumable[None]:
        """Bound by its linear program a node that was just bounded, and keep any plan in that.

        The duals of one over the promising pairs mostly hold for all, which the kernel shows.
        """
        instance, space, usual = bounder.instance, bounder.space, bounder.space.tally.usual_height
        pairs, customers = linear.live_pairs(instance, node.fixed), len(instance.horizon)
        heights = np.abs(node.multipliers[:customers] - space.residual.lowest[:customers])
        few = linear.promising(instance, pairs, space.relaxation, _MARGIN * (heights + usual))
        fixed = node.fixed
        for listed in (pairs.taking(few), pairs)[: 1 + thoroughly]:
            size = max(abs(node.bound), min(usual, abs(self.cutoff))) or usual
            solved = yield from linear.solve_node(instance, fixed, listed, size, self.meter)
            if len(listed.excess) == len(pairs.excess) and node.slot is None:
                node.bound = max(node.bound, solved.bound)
            if solved.is_optimal and np.allclose(solved.opened, solved.opened.round(), rtol=0):
                self._keep_from(solved, listed)
            if solved.is_optimal and thoroughly and node.bound <= self.cutoff:
                node.multipliers, space.relaxation.prices[:] = solved.multipliers, solved.prices
                yield from bounder.bound(node, self.cutoff, iterations=1)
                node.average = solved.opened
            if node.bound > self.cutoff:
                return

    def _may_be_better(self, sites: Bools) -> bool:
        """Without flows: is the rough cost of these sites low enough to be worth an exact check?"""
        problem, prices = self._problem, table_of(self._problem).nearest(sites)[1]
        if prices.max() == np.inf:
            return False
        terms = np.append(problem.weights * prices, problem.opening_costs[sites])
        return bool(terms.sum() - _ROUGHNESS * np.abs(terms).sum() < self.store.objective)

    def _route(self, leaf: Node, sites: Bools, exactly: bool) -> Resumable[None]:
        """Find split demand's flows. What no safe bound closes is left to HiGHS, and counted."""
        bounder = self.bounder
        if not self.is_listed_in_full:
            complete = yield from tabulate(self._problem, sites, self.model.instance)
            bounder = Bounder(complete, self._settings, self.meter, self.journal)
            bounder.tune(leaf.fixed.astype(np.float64))
            yield from bounder.bound(leaf, self.cutoff)
        if leaf.bound <= self.cutoff:
            yield from self.solve_linear(leaf, bounder, exactly or self.store.incumbent is None)
        # A certificate has only multipliers to show that there are no flows.
        for _ in range(0 if leaf.slot is None else _MOST_ROUNDS):
            if leaf.bound <= self.cutoff:
                yield from bounder.bound(leaf, self.cutoff, closely=True)
        if exactly and leaf.bound <= self.cutoff:
            self.store.counts[LEFT_TO_HIGHS] += 1
            solution = yield from best_alone(with_sites(Question(self._problem), sites))
            if solution is not None:
                self._keep(solution)

    def _keep_from(self, solved: linear.Solved, pairs: Pairs) -> None:
        problem, instance, is_open = self._problem, self.model.instance, solved.opened > 0.5
        sites, own = is_open[: problem.n_sites], pairs.facilities < problem.n_sites
        if problem.capacities is None:
            self._keep(sites)
            return
        lanes = ~own & is_open[pairs.facilities]
        plants, clients = pairs.facilities[lanes], pairs.clients[lanes]
        ends = clients - (len(instance.demands) - len(instance.intakes))
        amounts = solved.shares[lanes] * instance.demands[clients]
        supply = Supply(ends, plants - problem.n_sites, amounts)
        customers = pairs.clients[own] % problem.n_customers
        rough = Flows(sites, customers, pairs.facilities[own], solved.shares[own], supply)
        rooms = np.minimum(instance.rooms[plants], instance.demands[clients])
        for flows in tidied(problem, rough, rooms):
            if self._keep(flows.as_solution()):
                return

    def _assign(self, leaf: Node, sites: Bools, exactly: bool) -> Resumable[None]:
        """Give each customer one of these sites, by the engine for capacities."""
        fixed, limit = with_sites_fixed(self._problem, sites), self.store.objective
        operations = math.inf if exactly else _TRIAL_OPERATIONS
        found = yield from search_alone(fixed, operations, self.store, {}, cheaper_than=limit)
        if found.solution is not None:
            self._keep(found.solution)
        if exactly and not found.proved:
            raise OutOfTimeError

    def _keep(self, solution: Array) -> bool:
        """Keep a solution if it is the best. Is it feasible?"""
        with contextlib.suppress(InputError):
            self.store.keep(*self.model.appraise(solution))
            return True
        return False

"""A dual agent for capacities that needs no compiling: it branches on sites, with linear bounds.

A planner's relaxation is nearly always tight, so a few nodes prove the optimum. The little that it
asks of kernels, such as the flows for a choice of sites, runs as plain Python.
"""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from coop.families.location.engines.capacitated.model import CapacitatedModel
from coop.families.location.engines.capacitated.solo import search_alone
from coop.families.location.engines.capacitated.transportation.router import Router
from coop.families.location.engines.linear.relaxation import NOISE, Relaxation
from coop.families.location.model.flows import Flows, capacities_of
from coop.families.location.model.growth import filled_up
from coop.families.location.model.problem import with_sites_fixed
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Array, Bools, Fixings, Floats
from coop.protocol.deadline import Resumable
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import Message, Subtree
from coop.search.incumbent import IncumbentStore, Meter
from coop.search.jit.kernels import without_compiling
from coop.search.linear.program import Basis, Outcome
from coop.search.tree.listed import ListAgent


@dataclass
class _Node:
    bound: float
    fixed: Fixings  # per site
    basis: Basis | None = None


class LinearDual(ListAgent[_Node]):
    def __init__(self, model: CapacitatedModel, rng: np.random.Generator) -> None:
        self._best, self._model, self._rng = IncumbentStore(), model, rng
        super().__init__(self._best)
        self._problem = model.problem
        self._tried: set[bytes] = set()

    @property
    def cutoff(self) -> float:
        known = None if self._best.incumbent is None else self._best.objective
        return self._model.cutoff(known)

    def step(self, inbox: Sequence[Message]) -> Iterator[Message]:
        with without_compiling():
            return iter(list(super().step(inbox)))

    def as_node(self, subtree: Subtree) -> _Node:
        return _Node(subtree.bound, subtree.fixed[: self._problem.n_sites].copy())

    def as_subtree(self, node: _Node) -> Subtree:
        fixed = self._model.root().fixed.copy()
        fixed[: len(node.fixed)] = node.fixed
        return Subtree(node.bound, fixed)

    def expand(self, node: _Node) -> Resumable[list[_Node]]:
        problem, is_root = self._problem, not self._best.counts["nodes"]
        if is_root and self._best.incumbent is None:  # Any plan will do, before the long solve.
            yield from self._try(filled_up(problem, problem.forced_open, problem.max_open))
            yield
        outcome = yield from self._bound(node)
        self._best.counts["nodes"] += 1
        if node.bound > self.cutoff:
            return []
        shares = outcome.values[: problem.n_sites]
        doubts = np.where(node.fixed == FREE, np.minimum(shares, 1 - shares), -1)
        if is_root or doubts.max() < NOISE:
            yield from self._round(outcome.values)
        self._fix_by_reduced_costs(node, outcome)
        if node.bound > self.cutoff:
            return []
        if FREE not in node.fixed:
            yield from self._settle(node.fixed == OPEN)
            return []
        site = int(np.where(node.fixed == FREE, doubts, -np.inf).argmax())
        parts = [_Node(node.bound, node.fixed.copy(), self._relaxation.program.basis) for _ in "01"]
        leaning = int(shares[site] > 0.5)
        parts[0].fixed[site], parts[1].fixed[site] = 1 - leaning, leaning
        return parts

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self._problem, Meter(self._best.counts))

    @cached_property
    def _router(self) -> Router:
        return Router(self._model.instance, self._rng)

    def _bound(self, node: _Node) -> Resumable[Outcome]:
        """Raise the node's bound, with lists as long as its relaxed solution needs."""
        relaxation, sites = self._relaxation, len(node.fixed)
        while True:
            program, lower, upper = relaxation.program, relaxation.lower, relaxation.upper
            lower[:sites], upper[:sites] = node.fixed == OPEN, node.fixed != CLOSED
            program.set_bounds(lower, upper)
            if node.basis:
                program.basis = node.basis
            outcome = yield from program.solve(self.cutoff / relaxation.unit)
            node.bound = max(node.bound, outcome.bound * relaxation.unit)
            if node.bound > self.cutoff or not relaxation.lengthen(outcome.values):
                return outcome
            yield

    def _fix_by_reduced_costs(self, node: _Node, outcome: Outcome) -> None:
        reduced = outcome.reduced[: len(node.fixed)]
        dear = (outcome.bound + np.abs(reduced)) * self._relaxation.unit > self.cutoff
        settled = dear & (node.fixed == FREE)
        node.fixed[settled] = reduced[settled] < 0

    def _round(self, values: Floats) -> Resumable[None]:
        """Try the sites that the relaxed solution opens most, and enough of them."""
        problem, shares = self._problem, values[: self._problem.n_sites]
        order = np.lexsort((-shares, ~problem.forced_open, problem.forced_closed))
        enough = np.searchsorted(capacities_of(problem)[order].cumsum(), problem.demands.sum()) + 1
        count = max(round(shares.sum()), int(enough))
        if problem.single_source:
            serving = self._relaxation.formulation.serving_in(values)
            # The kernels' units decide what fits, or the answer would depend on their cache.
            instance = self._model.instance
            loads = np.bincount(serving, instance.demands, len(shares))[: len(shares)]
            if (loads <= instance.capacities).all():
                self._keep(Flows.whole(shares > 0.5, serving).as_solution())
        chosen = order[: min(max(count, problem.min_open), problem.max_open)]
        yield from self._try(np.isin(np.arange(len(shares)), chosen))

    def _try(self, is_open: Bools) -> Resumable[None]:
        """Keep a good plan with these sites, if one is found and it is the best."""
        if is_open.tobytes() in self._tried:
            return
        self._tried.add(is_open.tobytes())
        split = yield from self._router.split(is_open, np.zeros(len(is_open)), math.inf)
        if split and (flows := (yield from self._router.unsplit(split, math.inf))):
            self._keep(flows.as_solution())

    def _settle(self, is_open: Bools) -> Resumable[None]:
        """Keep the best plan with these sites, if there is one and it is the best."""
        if not is_open.any():
            return
        fixed = with_sites_fixed(self._problem, is_open)
        outcome = yield from search_alone(fixed, math.inf, IncumbentStore(), {})
        if outcome.solution is not None:
            self._keep(outcome.solution)

    def _keep(self, solution: Array) -> None:
        with contextlib.suppress(InputError):
            self._best.keep(*self._model.appraise(solution))

"""The dual agent of the general engine: HiGHS searches, and each of its plans is checked exactly.

HiGHS may take a plan for feasible, or for cheaper than it is, within its tolerances. So its word
ends the search only if its bound meets the true cost of the incumbent. Otherwise its last choice
of sites is settled by our own engines and excluded, and it runs again.
"""

import contextlib
import math
import queue
from typing import Any

import numpy as np

from coop.families.location.engines.capacitated.center import best_flows
from coop.families.location.engines.highs.model import HighsModel
from coop.families.location.model.flows import Flows
from coop.families.location.model.problem import with_sites_fixed
from coop.protocol.data.arrays import Array, Bools, Floats
from coop.protocol.data.rows import rows_of_entries
from coop.protocol.deadline import Resumable
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import Lease, Subtree
from coop.search.incumbent import IncumbentStore
from coop.search.linear.mip import Finding, Offer, reduced, searching
from coop.search.tree.agent import DualAgent

_STEP_SECONDS = 0.03
_OPERATIONS_PER_STEP = int(_STEP_SECONDS * 1e9)  # as the scheduler counts HiGHS's work
# HiGHS's tolerances are absolute, so costs are scaled for the objective to be about this large,
_SCALED_SIZE = 2.0**20
# and again if it proves to be smaller or larger by this factor.
_MISFIT = 2.0**10
# A larger cost would swamp the others. Lowering it only relaxes the problem.
_DEAREST = 2.0**40
_TOLERANCE = 1e-7  # of the objective's size, between HiGHS's bound and the true cost
_TIE = 4  # in last digits, by which the two may differ for the order of their sums


class HighsDual(DualAgent):
    """Its one lease is the whole problem, and is never shared."""

    def __init__(self, model: HighsModel, rng: np.random.Generator, **settings: Any) -> None:
        self._model, self._formulation, self._best = model, model.formulation, IncumbentStore()
        self._linear = reduced(model.formulation.for_solving())
        self._gains = -float(np.minimum(self._linear.costs, 0).sum())
        self._reported = -math.inf
        super().__init__(self._best)

    def search(self, lease: Lease) -> Resumable[list[Subtree]]:
        while True:
            size = self._size()
            last = yield from self._run(size)
            if last.values is None:
                return []
            if self._best.incumbent is not None:
                if not 1 / _MISFIT < self._size() / size < _MISFIT:
                    continue
                if self._value <= last.bound + _TOLERANCE * self._size() + _TIE * math.ulp(
                    self._value
                ):
                    return []
            yield from self._settle(is_open := self._formulation.sites_in(last.values))
            self._exclude(is_open)

    @property
    def _value(self) -> float:
        """The incumbent's objective in the terms of the formulation."""
        return self._formulation.value_of(self._best.objective)

    def _size(self) -> float:
        """The size of the objective, by which costs are scaled: a guess until there is a plan."""
        sizes = np.abs(self._linear.costs[self._linear.costs != 0])
        if self._best.incumbent is None:
            return float(np.median(sizes)) * math.sqrt(sizes.size) if sizes.size else 1.0
        value = abs(self._value - self._linear.constant)
        return max(value, self._gains * _SCALED_SIZE / _DEAREST) or float(sizes.min(initial=1))

    def _run(self, size: float) -> Resumable[Finding]:
        """One whole search by HiGHS. Returns its last finding, with the bound unscaled."""
        unit = 2.0 ** math.frexp(size / _SCALED_SIZE)[1]
        costs, constant = np.minimum(self._linear.costs / unit, _DEAREST), self._linear.constant
        offers, offered = queue.SimpleQueue[Offer](), math.inf
        with searching(self._linear._replace(costs=costs), offers) as findings:
            while True:
                if self._best.incumbent is not None and self._best.objective < offered:
                    offers.put(Offer(*self._formulation.values_of(self._best.incumbent)))
                    offered = self._best.objective
                with contextlib.suppress(queue.Empty):
                    finding = findings.get(timeout=_STEP_SECONDS)
                    if finding.failure:
                        raise RuntimeError(f"HiGHS {finding.failure}")
                    if finding.values is not None:
                        yield from self._take(finding.values)
                        offered = min(offered, self._best.objective)
                    if finding.ended:
                        self._best.counts["nodes"] += finding.nodes
                        return finding._replace(bound=finding.bound * unit + constant)
                    self._report(finding.bound * unit + constant - _TOLERANCE * size)
                self._best.counts["operations"] += _OPERATIONS_PER_STEP
                yield

    def _report(self, value: float) -> None:
        if (bound := self._formulation.bound_of(value)) > self._reported:
            self._reported = bound
            self.report_bound(min(bound, self._model.cutoff(self._best.objective)))

    def _take(self, values: Floats) -> Resumable[None]:
        """Keep a solution of HiGHS's, if it holds exactly and is the best."""
        problem, is_open = self._model.problem, self._formulation.sites_in(values)
        if problem.capacities is None or not problem.single_source:
            yield from self._settle(is_open)
        else:
            serving = self._formulation.serving_in(values)
            self._keep(Flows.whole(self._padded(is_open), serving).as_solution())

    def _settle(self, is_open: Bools) -> Resumable[None]:
        """Keep the best plan with exactly these sites, if there is one and it is the best."""
        problem, is_open = self._model.problem, self._padded(is_open)
        if problem.capacities is None:
            self._keep(is_open)
        elif is_open.any() and self._model.keeps_rules(is_open):
            outcome = yield from best_flows(with_sites_fixed(problem, is_open), math.inf)
            if outcome.solution is not None:
                self._keep(outcome.solution)

    def _keep(self, solution: Array) -> None:
        with contextlib.suppress(InputError):
            self._best.keep(*self._model.appraise(solution))

    def _padded(self, is_open: Bools) -> Bools:
        """The user's sites, and the one for the unserved if the standard form has it."""
        return np.pad(is_open, (0, self._model.problem.n_sites - len(is_open)), constant_values=1)

    def _exclude(self, is_open: Bools) -> None:
        """Add a row against this choice of sites: a no-good or, where that holds, a cover."""
        signs, opened = np.where(is_open, -1.0, 1.0), self._formulation.opened
        if (cover := self._model.too_many_among(is_open)) is not None:
            signs = -1.0 * cover
        sides = np.array([1.0 - (signs < 0).sum()]), np.array([np.inf])
        row = rows_of_entries(np.zeros(len(opened), np.int64), opened, signs, *sides)
        self._linear = self._linear._replace(rows=self._linear.rows.joined(row))

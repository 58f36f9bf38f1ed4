"""The dual agent of the general engine: HiGHS searches, and each of its plans is checked exactly.

HiGHS may take a plan for feasible, or for cheaper than it is, within its tolerances. So its word
ends the search only if its bound meets the true cost of the incumbent. Otherwise its last choice
is settled exactly and excluded, and it runs again.
"""

import contextlib
import math
import queue
from typing import Any

import numpy as np

from coop.families.location.engines.capacitated.center import best_flows
from coop.families.location.engines.highs.model import HighsModel
from coop.families.location.engines.highs.routing import (
    MAGNIFICATION,
    binary_columns,
    flows_from,
    magnified,
    with_choice_fixed,
)
from coop.families.location.model.center import CenterProblem
from coop.families.location.model.flows import Flows, objective_of
from coop.families.location.model.problem import changed, with_sites_fixed
from coop.families.location.model.question import Question
from coop.families.location.model.standard import standard_form
from coop.protocol.data.arrays import Array, Bools, Floats
from coop.protocol.data.linear_model import LinearModel
from coop.protocol.data.rows import rows_of_entries
from coop.protocol.deadline import Resumable, finish
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import Lease, Subtree
from coop.search.incumbent import IncumbentStore
from coop.search.linear.mip import Finding, Offer, latest, reduced, searching, solved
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
# The simplex method may fail if flows must use a cost above the first. So a later attempt to find
# them scales the objective down by more, to let a tiny share of a huge cost count in full.
_DEAREST_FLOW, _COARSENINGS = 2.0**33, (1, 1, 1, 2.0**7, 2.0**14, 2.0**20)
_TIE = 4  # in last digits, by which the two may differ for the order of their sums


def _scaled(
    model: LinearModel, size: float, dearest: float = _DEAREST
) -> tuple[LinearModel, float]:
    """The model for an objective of this size, and the unit of its costs."""
    unit = 2.0 ** math.frexp(size / _SCALED_SIZE)[1]
    return model._replace(costs=np.minimum(model.costs / unit, dearest)), unit


class HighsDual(DualAgent):
    """Its one lease is the whole problem, and is never shared."""

    def __init__(self, model: HighsModel, rng: np.random.Generator, **settings: Any) -> None:
        self._model, self._formulation, self._best = model, model.formulation, IncumbentStore()
        self._linear = reduced(model.formulation.for_solving())
        self._gains = -float(np.minimum(self._linear.costs, 0).sum())
        self._reported = -math.inf
        super().__init__(self._best)

    def search(self, lease: Lease) -> Resumable[list[Subtree]]:
        yield from self.best_plan()
        return []

    def best_plan(self) -> Resumable[Array | None]:
        """Search to the end. None if there is no plan."""
        while True:
            size = self._size()
            last = yield from self._run(size)
            if last.values is None:
                return self._best.incumbent
            if self._best.incumbent is not None:
                if not 1 / _MISFIT < self._size() / size < _MISFIT:
                    continue
                leeway = _TOLERANCE * self._size() + _TIE * math.ulp(self._value)
                if self._value <= last.bound + leeway:
                    return self._best.incumbent
            yield from self._exclude(last.values)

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
        (scaled, unit), constant = _scaled(self._linear, size), self._linear.constant
        offers, offered, taken = queue.SimpleQueue[Offer](), math.inf, np.zeros(0)
        with searching(scaled, offers) as findings:
            while True:
                if self._best.incumbent is not None and self._best.objective < offered:
                    offers.put(Offer(*self._formulation.values_of(self._best.incumbent)))
                    offered = self._best.objective
                if finding := latest(findings, _STEP_SECONDS):
                    if finding.values is not None and not np.array_equal(finding.values, taken):
                        yield from self._take(taken := finding.values)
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
        problem, is_open = self._model.problem, self._sites_in(values)
        if problem.capacities is None:
            self._keep(is_open)
        elif problem.single_source and not problem.plants:
            self._keep(Flows.whole(is_open, self._formulation.serving_in(values)).as_solution())
        elif self._model.routes_itself:
            yield from self._settle(is_open)
        elif self._model.keeps_rules(is_open):
            yield from self._route(values)

    def _settle(self, is_open: Bools) -> Resumable[None]:
        """Keep the best plan with exactly these sites, if there is one and it is the best."""
        if is_open.any() and self._model.keeps_rules(is_open):
            fixed = with_sites_fixed(self._model.problem, is_open)
            if (solution := (yield from best_flows(fixed, math.inf)).solution) is not None:
                self._keep(solution)

    def _route(self, values: Floats) -> Resumable[bool]:
        """Keep the best plan with these values of the 0-1 columns, if it is the best of all.

        False if HiGHS finds flows for them, but none that hold exactly at the cost that it gives.
        """
        fixed = reduced(with_choice_fixed(self._linear, values))
        sizes = np.abs(fixed.costs[fixed.costs != 0]) if fixed.costs.any() else np.ones(1)
        size, rough = float(sizes.max()), np.zeros(len(values))
        for attempt, coarsening in enumerate(_COARSENINGS):
            program, unit = _scaled(fixed, size * coarsening, _DEAREST_FLOW)
            found = yield from solved(
                magnified(program, rough) if attempt else program, _STEP_SECONDS
            )
            if found is None:
                return True
            rough += found / MAGNIFICATION if attempt else found
            scale = size
            size = max(float(np.abs(fixed.costs) @ np.abs(rough)), sizes.min())
            least = fixed.constant + program.costs @ rough * unit
            holds = self._least_value(rough) <= least + _TOLERANCE * (size + abs(fixed.constant))
            if holds and size * _MISFIT > scale:
                return True
        return False

    def _least_value(self, values: Floats) -> float:
        """Keep the flows in these values if they hold and are best. Returns their true value."""
        for flows in flows_from(self._formulation, self._sites_in(values), values):
            if (objective := self._keep(flows.as_solution())) < math.inf:
                is_ranked = isinstance(self._model.problem, CenterProblem)  # Any flows will do.
                return -math.inf if is_ranked else self._formulation.value_of(objective)
        return math.inf

    def _keep(self, solution: Array) -> float:
        """Keep a solution if it is the best. Returns its objective, or inf if it is infeasible."""
        try:
            solution, objective = self._model.appraise(solution)
        except InputError:
            return math.inf
        self._best.keep(solution, objective)
        return objective

    def _is_whole_and_broken(self, values: Floats) -> bool:
        """Has each customer one site in these values, in a way that no supply could make hold?"""
        problem = self._model.problem
        if not problem.single_source:
            return False
        flows = Flows.whole(self._sites_in(values), self._formulation.serving_in(values))
        with contextlib.suppress(InputError):
            objective_of(changed(problem, plants=None), flows)
            return False
        return True

    def _sites_in(self, values: Floats) -> Bools:
        """The user's sites, and the one for the unserved if the standard form has it."""
        is_open = self._formulation.sites_in(values)
        return np.pad(is_open, (0, self._model.problem.n_sites - len(is_open)), constant_values=1)

    def _exclude(self, values: Floats) -> Resumable[None]:
        """Settle a choice of HiGHS's, and add a row against it: a cover, or a no-good."""
        model, columns, is_open = self._model, self._formulation.opened, self._sites_in(values)
        if model.problem.capacities is not None and model.keeps_rules(is_open):
            if model.routes_itself:
                yield from self._settle(is_open)
            elif (yield from self._route(values)) or self._is_whole_and_broken(values):
                columns = binary_columns(self._linear)
            else:
                raise RuntimeError(
                    "HiGHS cannot tell these numbers apart: their sizes differ too much"
                )
        signs = np.where(values[columns] > 0.5, -1.0, 1.0)
        if (cover := model.too_many_among(is_open)) is not None:
            signs = -1.0 * cover[: len(columns)]
        sides = np.array([1.0 - (signs < 0).sum()]), np.array([np.inf])
        row = rows_of_entries(np.zeros(len(columns), np.int64), columns, signs, *sides)
        self._linear = self._linear._replace(rows=self._linear.rows.joined(row))


def solve_alone(question: Question, costless: bool = False) -> Array | None:
    """The best solution of a question's standard form, or if `costless` any; None if there is none.

    It needs no coordinator and no kernel, and serves for the questions within a question.
    """
    with contextlib.closing(best_alone(question, costless)) as search:
        return finish(search)


def best_alone(question: Question, costless: bool = False) -> Resumable[Array | None]:
    model = HighsModel(question, standard_form(question), costless=costless)
    return HighsDual(model, np.random.default_rng(0)).best_plan()

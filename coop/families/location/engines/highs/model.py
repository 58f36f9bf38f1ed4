"""Any location question as the coordinator sees it, when HiGHS is to prove the answer."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from coop.families.location.distances.pricing import nearest
from coop.families.location.formulation import Formulation
from coop.families.location.model.flows import flows_in, has_ruled_flows, objective_of
from coop.families.location.model.problem import (
    FacilityLocation,
    broken_rules,
    check_limits,
    forced_sites,
    rules_of,
    table_of,
    without_rules,
)
from coop.families.location.model.question import Question, has_rules, with_sites
from coop.families.location.model.rule import Feature
from coop.protocol.contracts.agent import Model
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Array, Bools
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import Subtree


class HighsModel:
    """Its solutions are those of the standard form, each checked exactly.

    `own_model` builds our own engine's model of the question without its rules, for the primal
    agents. `route` finds the flows of a question whose sites are fixed, for plug-ins.
    """

    def __init__(
        self,
        question: Question,
        standard: FacilityLocation,
        own_model: Callable[[Any], Model] | None = None,
        route: Callable[[Question], Array | None] = lambda question: None,
        costless: bool = False,
    ) -> None:
        self.formulation = Formulation(question, ranked=True, costless=costless)
        self.problem, self._route, self._is_ruled = standard, route, has_rules(question)
        self.relaxed = own_model and own_model(
            without_rules(standard) if self._is_ruled else standard
        )
        # Our own router knows of capacities alone.
        self.routes_itself = self.relaxed is not None and not has_ruled_flows(standard)

    def root(self) -> Subtree:
        """The whole problem. The relaxed model's bound holds there, but not its fixed sites."""
        forced = forced_sites(self.problem)
        if self.relaxed is None:
            return Subtree(-math.inf, forced)
        relaxed = self.relaxed.root()
        return Subtree(relaxed.bound, np.append(forced, relaxed.fixed[len(forced) :]))

    def appraise(self, solution: Array) -> tuple[Array, float]:
        if self.relaxed and self.routes_itself:
            solution, objective = self.relaxed.appraise(solution)
            for violation in broken_rules(self.problem, self.sites_in(solution)):
                raise InputError(violation)
        elif self.problem.capacities is None:
            objective = self.problem.cost(solution)
        else:
            flows = flows_in(self.problem, self._with_flows(solution))
            solution, objective = flows.as_solution(), objective_of(self.problem, flows)
        return self._without_unused_sites(solution) if self._is_ruled else solution, objective

    def is_partial_solution(self, fixed: Array) -> bool:
        if self.relaxed:
            return self.relaxed.is_partial_solution(fixed)
        is_shaped = fixed.shape == (self.problem.n_sites,) and fixed.dtype.kind == "i"
        return is_shaped and bool(np.isin(fixed, (FREE, CLOSED, OPEN)).all())

    def cutoff(self, objective: float | None) -> float:
        """HiGHS has tolerances of its own, and none is added."""
        return math.nextafter(math.inf if objective is None else objective, -math.inf)

    def sharpen(self, bound: float) -> float:
        return bound

    def sites_in(self, solution: Array) -> Bools:
        return solution[: self.problem.n_sites].astype(np.bool_)

    def keeps_rules(self, solution: Array) -> bool:
        return not any(broken_rules(self.problem, self.sites_in(solution)))

    def admits(self, solution: Array) -> bool:
        """Is this solution of the relaxed model one of the question's?"""
        if self.routes_itself:
            return self.keeps_rules(solution)
        try:
            self.appraise(solution)
        except InputError:
            return False
        return True

    def too_many_among(self, is_open: Bools) -> Bools | None:
        """Some of these sites that break a ceiling, and so whatever else opens; none to spare."""
        for applied in rules_of(self.problem):
            is_ceiling = applied.rule.feature(applied.places) is Feature.CEILING
            if is_ceiling and any(applied.violations(cover := is_open.copy())):
                for site in np.flatnonzero(is_open).tolist():
                    cover[site] = False
                    cover[site] = not any(applied.violations(cover))
                return cover
        return None

    def _with_flows(self, solution: Array) -> Array:
        """The solution itself or, if a plug-in offers split demand the sites alone, their flows."""
        if solution.shape != (self.problem.n_sites,) or self.problem.single_source:
            return solution
        check_limits(self.problem, is_open := flows_in(self.problem, solution).is_open)
        question = self.formulation.question
        if (
            routed := self._route(with_sites(question, is_open[: question.places.n_sites]))
        ) is None:
            raise InputError("its sites cannot serve every customer within the rules")
        return routed

    def _without_unused_sites(self, solution: Array) -> Array:
        """Close the free sites that serve nobody, lest a budget be spent because it is there."""
        problem, is_open, solution = self.problem, self.sites_in(solution), solution.copy()
        unused = is_open & ~problem.forced_open & (problem.opening_costs == 0)
        if problem.capacities is None:
            unused[nearest(table_of(problem), is_open)[0]] = False
        else:
            unused[flows_in(problem, solution).sites] = False
        for site in np.flatnonzero(unused).tolist():
            if self.sites_in(solution).sum() > problem.min_open:
                solution[site] = False
                solution[site] = not self.keeps_rules(solution)
        return solution

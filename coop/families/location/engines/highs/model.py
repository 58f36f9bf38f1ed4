"""Any location question as the coordinator sees it, when HiGHS is to prove the answer."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from coop.families.location.distances.pricing import nearest
from coop.families.location.formulation import formulate
from coop.families.location.model.flows import flows_in
from coop.families.location.model.problem import (
    FacilityLocation,
    broken_rules,
    changed,
    forced_sites,
    rules_of,
    table_of,
)
from coop.families.location.model.question import Question
from coop.families.location.model.rule import Feature
from coop.protocol.contracts.agent import Model
from coop.protocol.data.arrays import Array, Bools
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import Subtree


class HighsModel:
    """Its solutions are those of `relaxed`, our own model without the rules, that keep to them."""

    def __init__(
        self, question: Question, own_model: Callable[[Any], Model], standard: FacilityLocation
    ) -> None:
        self.formulation = formulate(question, ranked=question.kind == "p-center")
        self.relaxed = own_model(changed(standard, _rules=()) if rules_of(standard) else standard)
        problem: Any = self.relaxed.problem  # It may have fewer customers.
        self.problem: FacilityLocation = (
            changed(problem, _rules=rules_of(standard)) if rules_of(standard) else problem
        )

    def root(self) -> Subtree:
        """The whole problem. The relaxed model's bound holds there, but not its fixed sites."""
        relaxed = self.relaxed.root()
        fixed = relaxed.fixed.copy()
        fixed[: self.problem.n_sites] = forced_sites(self.problem)
        return Subtree(relaxed.bound, fixed)

    def appraise(self, solution: Array) -> tuple[Array, float]:
        solution, objective = self.relaxed.appraise(solution)
        if rules_of(self.problem):
            for violation in broken_rules(self.problem, self.sites_in(solution)):
                raise InputError(violation)
            solution = self._without_unused_sites(solution)
        return solution, objective

    def is_partial_solution(self, fixed: Array) -> bool:
        return self.relaxed.is_partial_solution(fixed)

    def cutoff(self, objective: float | None) -> float:
        """HiGHS has tolerances of its own, and none is added."""
        return math.nextafter(math.inf if objective is None else objective, -math.inf)

    def sharpen(self, bound: float) -> float:
        return bound

    def sites_in(self, solution: Array) -> Bools:
        return solution[: self.problem.n_sites].astype(np.bool_)

    def keeps_rules(self, solution: Array) -> bool:
        return not any(broken_rules(self.problem, self.sites_in(solution)))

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

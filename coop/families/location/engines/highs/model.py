"""Any location question as the coordinator sees it, when HiGHS is to prove the answer."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from coop.families.location.engines.study import Route, StudyModel
from coop.families.location.formulation import Formulation
from coop.families.location.model.flows import has_ruled_flows
from coop.families.location.model.problem import (
    FacilityLocation,
    forced_sites,
    rules_of,
    without_rules,
)
from coop.families.location.model.question import Question, has_rules
from coop.families.location.model.rule import Feature
from coop.protocol.contracts.agent import Model
from coop.protocol.data.arrays import Array, Bools
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import Subtree


class HighsModel(StudyModel):
    """`own_model` builds our own model of the question without its rules, for the primal agents."""

    def __init__(
        self,
        question: Question,
        standard: FacilityLocation,
        own_model: Callable[[Any], Model] | None = None,
        route: Route | None = None,
        costless: bool = False,
    ) -> None:
        super().__init__(standard, route)
        self.formulation = Formulation(question, ranked=True, costless=costless)
        self.relaxed = own_model and own_model(
            without_rules(standard) if has_rules(question) else standard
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

    def is_partial_solution(self, fixed: Array) -> bool:
        if self.relaxed:
            return self.relaxed.is_partial_solution(fixed)
        return super().is_partial_solution(fixed)

    def cutoff(self, objective: float | None) -> float:
        """HiGHS has tolerances of its own, and none is added."""
        return math.nextafter(math.inf if objective is None else objective, -math.inf)

    def sharpen(self, bound: float) -> float:
        return bound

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

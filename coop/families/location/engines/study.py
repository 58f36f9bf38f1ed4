"""What the engines that take rules have in common: how a study's solutions are appraised."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from coop.families.location.distances.pricing import nearest
from coop.families.location.engines.uncapacitated.presolve.model import SiteModel
from coop.families.location.model.center import CenterProblem
from coop.families.location.model.flows import flows_in, objective_of
from coop.families.location.model.problem import (
    FacilityLocation,
    broken_rules,
    check_limits,
    table_of,
)
from coop.families.location.model.question import Question, has_rules, with_sites
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Array, Bools
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import Subtree

Route = Callable[[Question], Array | None]


class StudyModel(SiteModel, ABC):
    """The base of the models of a standard form that may have rules, and flows or none.

    `route` finds the flows of a question whose sites are fixed, for plug-ins that offer only those.
    """

    def __init__(self, problem: FacilityLocation, route: Route | None = None) -> None:
        self.problem, self._route = problem, route
        kind = "p-center" if isinstance(problem, CenterProblem) else "uflp"
        self._question = Question(problem, kind, _counts=(problem.min_open, problem.max_open))

    def appraise(self, solution: Array) -> tuple[Array, float]:
        if self.problem.capacities is None:
            solution, objective = super().appraise(solution)
        else:
            flows = flows_in(self.problem, self._with_flows(solution))
            solution, objective = flows.as_solution(), objective_of(self.problem, flows)
        return self._without_unused_sites(solution) if has_rules(
            self._question
        ) else solution, objective

    def is_partial_solution(self, fixed: Array) -> bool:
        is_shaped = fixed.shape == self.root().fixed.shape and fixed.dtype.kind == "i"
        return is_shaped and bool(np.isin(fixed, (FREE, CLOSED, OPEN)).all())

    @abstractmethod
    def root(self) -> Subtree: ...

    def sites_in(self, solution: Array) -> Bools:
        return solution[: self.problem.n_sites].astype(np.bool_)

    def keeps_rules(self, solution: Array) -> bool:
        return not any(broken_rules(self.problem, self.sites_in(solution)))

    def _with_flows(self, solution: Array) -> Array:
        if (
            solution.shape != (self.problem.n_sites,)
            or self.problem.single_source
            or not self._route
        ):
            return solution
        check_limits(self.problem, is_open := flows_in(self.problem, solution).is_open)
        if (routed := self._route(with_sites(self._question, is_open))) is None:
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

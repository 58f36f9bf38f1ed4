"""Location with capacities in its users' terms."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np

from coop.families.capacitated import plans
from coop.families.capacitated.answers import conflicts
from coop.families.capacitated.answers.nearer import nearer
from coop.families.capacitated.answers.savings import savings_per_unit
from coop.families.capacitated.answers.tables import service
from coop.families.capacitated.check import check
from coop.families.capacitated.flows import Flows, flows_in, objective_of
from coop.families.location.check import broken_limits, open_sites
from coop.families.location.problem import FacilityLocation, changed
from coop.families.location.question import (
    PRICED,
    WEIGHTED,
    Question,
    as_question,
    may_go_unserved,
    with_p,
)
from coop.families.location.questions.growth import filled_up
from coop.families.location.statement import LocationStatement
from coop.families.service.claims import Plan
from coop.families.service.statement import Service
from coop.protocol.arrays import Array
from coop.protocol.deadline import OutOfTimeError
from coop.protocol.errors import InputError
from coop.protocol.result import FlowResult, ServiceResult
from coop.protocol.statement import Verdict, verdict_on
from coop.protocol.wording import counted

_TOO_SMALL = "the open sites cannot serve every customer within their capacities"


class CapacitatedStatement(LocationStatement):
    """It loads the kernels only to route a plan that lacks flows, and after a solve."""

    def __init__(self, problem: FacilityLocation | Question, kernels: plans.LoadKernels) -> None:
        super().__init__(problem)
        self._kernels, self._single_source = kernels, self._question.places.single_source
        said = {"capacities": self.kind != "uflp", "single_source": self._single_source}
        self.terms = {**self.terms, **{name: True for name, so in said.items() if so}}
        self.kind = "cflp" if self.kind == "uflp" else self.kind

    def evident_conflict(self) -> str | None:
        if (reason := super().evident_conflict()) or may_go_unserved(self._question):
            return reason
        return conflicts.evident_shortage(self.standard_form)

    def proved_conflict(self) -> str:
        problem = changed(self.standard_form, single_source=False)
        with contextlib.suppress(OutOfTimeError):
            suspects = self._kernels().overloaded_sites(problem)
            if suspects is not None and (reason := conflicts.group_shortage(problem, suspects)):
                return reason
        return conflicts.no_fit(self.standard_form)

    def plan_of(self, given: Any) -> Plan:
        """Of a result without capacities, only the sites count."""
        if isinstance(given, Plan):
            return given
        if isinstance(given, FlowResult) and given.objective is not None:
            return self.claim_in(vars(given))
        return super().decode(super().encode(given))

    def encode(self, given: Any) -> Array:
        plan, optional = self.plan_of(given), may_go_unserved(self._question)
        is_open = super().encode(plan)
        if plans.names_flows(plan):
            return plans.as_flows(plan, is_open, self.clients.count, optional).as_solution()
        if (solution := plans.route(self.standard_form, is_open, self._kernels)) is None:
            raise InputError(f"start is not feasible: {_TOO_SMALL}")
        return solution

    def admitted(self, solution: Array) -> Array:
        return solution

    def decode(self, solution: Array) -> Plan:
        return plans.as_plan(self._flows(solution), self.providers.count)

    def cost(self, solution: Array) -> float:
        return objective_of(self.standard_form, self._flows(solution))

    def check(self, claim: Plan) -> Verdict:
        """The solver routes a plan that only names its sites, and those flows are checked."""
        chosen, routed = open_sites(self._question, claim), claim
        if not plans.names_flows(claim):
            solution = plans.route(self.standard_form, super().encode(claim), self._kernels)
            if solution is None:
                return verdict_on(
                    claim, [*broken_limits(self._question, set(chosen)), _TOO_SMALL], 0.0
                )
            routed = self.decode(solution)
        return check(self._question, claim, chosen, plans.shares_in(routed))

    def service(self, solution: Array) -> Service:
        problem, flows, savings = self.standard_form, self._flows(solution), None
        if self._question.kind in WEIGHTED and not self._single_source:
            with contextlib.suppress(InputError):  # An edited plan may be infeasible.
                objective_of(problem, flows)
                savings = savings_per_unit(problem, flows)
        return service(self._question, problem, flows, savings)

    def result(self, solution: Array | None, **common: Any) -> ServiceResult:
        if solution is None:
            return FlowResult(**vars(super().result(None, **common)))
        if self._question.kind not in PRICED:
            solution = nearer(self._question, self.standard_form, solution, self._kernels())
        who, where = self.clients.label, self.providers.label
        shares = [
            (who(a), where(b), share) for a, b, share in plans.shares_in(self.decode(solution))
        ]
        return FlowResult(**vars(super().result(solution, **common)), shares=shares)

    def summary(self, result: ServiceResult) -> dict[str, str]:
        lines = super().summary(result)
        if result.served is not None and result.served < 1:
            lines.setdefault(
                "unserved", f"parts of customers; {result.served:.1%} of the demand is served"
            )
        if used := [row["utilisation"] for row in result.loads if row["capacity"] is not None]:
            full = counted(used.count(1), "site")
            lines["capacity"] = f"{full} full; the emptiest is at {min(used):.0%}"
        return lines

    def as_opt(self, result: ServiceResult) -> bytes:
        if any(share < 1 for _, _, share in result.shares):
            raise InputError(".opt cannot hold a customer that is shared; write .json instead")
        return super().as_opt(result)

    def _flows(self, solution: Array) -> Flows:
        return flows_in(self.standard_form, solution)


def for_count(
    kernels: plans.LoadKernels, problem: Any, p: int, earlier: Any
) -> tuple[Question, Plan | None]:
    """The question with p sites, and a start: more sites leave an earlier solution feasible."""
    question = with_p(as_question(problem), p)
    if earlier is None:
        return question, None
    statement = CapacitatedStatement(question, kernels)
    plan = statement.plan_of(earlier)
    is_open = np.isin(np.arange(question.places.n_sites), open_sites(question, plan))
    grown = replace(plan, open=np.flatnonzero(filled_up(question.places, is_open, p)).tolist())
    with contextlib.suppress(InputError):
        statement.cost(start := statement.encode(grown))
        return question, statement.decode(start)
    return question, None

"""Location with capacities in its users' terms."""

import contextlib
from typing import Any

from coop.families.location.answers.capacities import conflicts, plans
from coop.families.location.answers.capacities.check import check
from coop.families.location.answers.capacities.nearer import nearer
from coop.families.location.answers.capacities.savings import savings_per_unit
from coop.families.location.answers.capacities.service import service
from coop.families.location.answers.check import broken_limits, open_sites
from coop.families.location.answers.statement import LocationStatement
from coop.families.location.model.flows import Flows, flows_in, objective_of
from coop.families.location.model.problem import FacilityLocation, changed
from coop.families.location.model.question import (
    PRICED,
    WEIGHTED,
    Question,
    may_go_unserved,
)
from coop.families.service.claims import Plan
from coop.families.service.statement import Service
from coop.protocol.answers.result import FlowResult, ServiceResult
from coop.protocol.contracts.statement import Verdict, verdict_on
from coop.protocol.data.arrays import Array
from coop.protocol.deadline import OutOfTimeError
from coop.protocol.errors import InputError
from coop.protocol.wording import counted

_TOO_SMALL = "the open sites cannot serve every customer within their capacities"


class CapacitatedStatement(LocationStatement):
    """The statement of a location question with capacities.

    It loads the kernels only to route a plan that lacks flows, and after a solve.
    """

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

    def conflict_without_rules(self) -> str:
        problem = changed(self.standard_form, single_source=False)
        with contextlib.suppress(OutOfTimeError):
            suspects = self._kernels().overloaded_sites(problem)
            if suspects is not None and (reason := conflicts.group_shortage(problem, suspects)):
                return reason
        return conflicts.no_fit(self.standard_form)

    def plan_of(self, given: Any) -> Plan:
        """A user's solution as a Plan. Of a result without capacities, only the sites count."""
        if isinstance(given, FlowResult) and given.objective is not None:
            return self.claim_in(vars(given))
        return super().plan_of(given)

    def encode(self, given: Any) -> Array:
        plan, optional = self.plan_of(given), may_go_unserved(self._question)
        is_open = super().encode(plan)
        if plans.names_flows(plan):
            return plans.as_flows(plan, is_open, self.standard_form, optional).as_solution()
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
        """Check a claim's flows, which the solver finds if the claim only names its sites."""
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

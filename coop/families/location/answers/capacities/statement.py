"""Location with capacities in its users' terms."""

import contextlib
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from coop.families.location.answers.capacities import conflicts, plans, supply
from coop.families.location.answers.capacities.check import check
from coop.families.location.answers.capacities.nearer import nearer
from coop.families.location.answers.capacities.savings import savings_per_unit
from coop.families.location.answers.capacities.service import service
from coop.families.location.answers.check import broken_limits, open_sites
from coop.families.location.answers.statement import LocationStatement
from coop.families.location.model.flows import Flows, flows_in, has_ruled_flows, objective_of
from coop.families.location.model.problem import FacilityLocation, changed
from coop.families.location.model.question import (
    PRICED,
    WEIGHTED,
    Question,
    SolveAlone,
    may_go_unserved,
    with_sites,
)
from coop.families.service.claims import Plan
from coop.families.service.statement import Service
from coop.protocol.answers.result import FlowResult, ServiceResult
from coop.protocol.contracts.statement import Verdict, verdict_on
from coop.protocol.data.arrays import Array, Bools
from coop.protocol.deadline import OutOfTimeError
from coop.protocol.errors import InputError
from coop.protocol.wording import counted

_TOO_SMALL = "the open sites cannot serve every customer within their capacities"
_NO_FLOWS = "the open sites cannot serve every customer within the rules"


class CapacitatedStatement(LocationStatement):
    """The statement of a location question whose plans have flows.

    It loads the kernels only to route a plan that lacks flows, and after a solve.
    """

    def __init__(
        self, problem: FacilityLocation | Question, solve: SolveAlone, kernels: plans.LoadKernels
    ) -> None:
        super().__init__(problem, solve)
        limited = self._question.places.capacities is not None
        self._kernels, self._single_source = kernels, self._question.places.single_source
        said = {"capacities": limited and self.kind != "uflp", "single_source": self._single_source}
        self.terms = {**self.terms, **{name: True for name, so in said.items() if so}}
        self.kind = "cflp" if limited and self.kind == "uflp" else self.kind

    def evident_conflict(self) -> str | None:
        if (reason := super().evident_conflict()) or may_go_unserved(self._question):
            return reason
        return conflicts.evident_shortage(self.standard_form)

    def conflict_without_rules(self) -> str:
        if has_ruled_flows(self.standard_form):
            return _NO_FLOWS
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
        plan, problem = self.plan_of(given), self.standard_form
        is_open = super().encode(plan)
        if plans.names_flows(plan):
            flows = plans.as_flows(plan, is_open, problem, may_go_unserved(self._question))
            if problem.plants and plan.inbound is None:
                flows = supply.with_cheapest(problem, flows, self._solve)
            return flows.as_solution()
        if (solution := self._routed(is_open, [self._question])) is None:
            reasons = self.check(plan).violations if has_ruled_flows(problem) else []
            raise InputError(f"start is not feasible: {[*reasons, _TOO_SMALL][0]}")
        return solution

    def admitted(self, solution: Array) -> Array:
        return solution

    def decode(self, solution: Array) -> Plan:
        return plans.as_plan(self._flows(solution), self.providers.count)

    def cost(self, solution: Array) -> float:
        return objective_of(self.standard_form, self._flows(solution))

    def check(self, claim: Plan) -> Verdict:
        """Check a claim's flows. The solver finds any that it leaves out."""
        question, chosen = self._question, open_sites(self._question, claim)
        if not plans.names_flows(claim):
            solution = self._routed(super().encode(claim), plans.ever_looser(question))
            if solution is None:
                why = _NO_FLOWS if question.places.plants else _TOO_SMALL
                return verdict_on(claim, [*broken_limits(question, set(chosen)), why], 0.0)
            routed = self.decode(solution)
        elif question.places.plants and claim.inbound is None:
            routed = replace(claim, inbound=self.decode(self.encode(claim)).inbound)
        else:
            routed = claim
        return check(question, claim, chosen, plans.shares_in(routed), routed.inbound or ())

    def service(self, solution: Array) -> Service:
        problem, flows, savings = self.standard_form, self._flows(solution), None
        if self._question.kind in WEIGHTED and not (
            self._single_source or has_ruled_flows(problem)
        ):
            with contextlib.suppress(InputError):  # An edited plan may be infeasible.
                objective_of(problem, flows)
                savings = savings_per_unit(problem, flows)
        return service(self._question, problem, flows, savings)

    def result(self, solution: Array | None, **common: Any) -> ServiceResult:
        if solution is None:
            return FlowResult(**vars(super().result(None, **common)))
        if self._question.kind not in PRICED:
            solution = nearer(
                self._question, self.standard_form, solution, self._solve, self._kernels
            )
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
        if used := [row["utilisation"] for row in result.loads if row.get("capacity") is not None]:
            full = counted(used.count(1), "site")
            lines["capacity"] = f"{full} full; the emptiest is at {min(used):.0%}"
        return lines

    def as_opt(self, result: ServiceResult) -> bytes:
        if any(share < 1 for _, _, share in result.shares):
            raise InputError(".opt cannot hold a customer that is shared; write .json instead")
        return super().as_opt(result)

    def _flows(self, solution: Array) -> Flows:
        return flows_in(self.standard_form, solution)

    def _routed(self, is_open: Bools, questions: Iterable[Question]) -> Array | None:
        """The best solution with these sites open, of the first of the questions that has one."""
        if not has_ruled_flows(self.standard_form):
            return plans.route(self.standard_form, is_open, self._kernels)
        chosen = is_open[: self.providers.count]
        solutions = (self._solve(with_sites(question, chosen)) for question in questions)
        return next((solution for solution in solutions if solution is not None), None)

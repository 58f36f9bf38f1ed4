"""Facility location, and the questions asked of it, in their users' terms."""

import contextlib
import hashlib
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from coop.families.location.answers import conflicts
from coop.families.location.answers.check import check, open_sites
from coop.families.location.answers.explanation import explained
from coop.families.location.answers.service import service
from coop.families.location.formulation import Formulation
from coop.families.location.model.flows import Flows
from coop.families.location.model.growth import filled_up
from coop.families.location.model.plants import roster_of
from coop.families.location.model.problem import (
    FacilityLocation,
    customers_of,
    fingerprint,
    is_costed_apart,
    sites_of,
)
from coop.families.location.model.question import (
    PRICED,
    Question,
    SolveAlone,
    applied_rules,
    as_question,
    has_rules,
    is_part,
    layout_of,
    maximises_profit,
    sign_of,
    terms_of,
)
from coop.families.location.model.standard import fingerprinted_form, standard_form
from coop.families.service.claims import Plan
from coop.families.service.sizes import as_chosen
from coop.families.service.statement import Service, ServiceStatement
from coop.protocol.answers.answer import Answer, Listing
from coop.protocol.answers.result import ServiceResult
from coop.protocol.contracts.statement import Verdict
from coop.protocol.data.arrays import Array
from coop.protocol.data.linear_model import LinearModel
from coop.protocol.data.roster import Label
from coop.protocol.errors import InputError
from coop.protocol.wording import rounded

_OBJECTIVES = {
    "uflp": "total cost",
    "p-median": "total weighted distance",
    "p-center": "longest distance",
    "max-cover": "demand covered",
    "set-cover": "number of sites",
}


def _objective_name(question: Question) -> str:
    if maximises_profit(question):
        return "total profit"
    priced = question.penalty is not None or question.unit_cost != 1
    return _OBJECTIVES["uflp" if priced or _has_cost_parts(question) else question.kind]


def _has_cost_parts(question: Question) -> bool:
    places = question.places
    return question.kind in PRICED and (is_costed_apart(places) or places.plants is not None)


class LocationStatement(ServiceStatement):
    def __init__(self, problem: FacilityLocation | Question, solve: SolveAlone) -> None:
        self._question = question = as_question(problem)
        super().__init__(sites_of(question.places), customers_of(question.places))
        self._solve, self.kind = solve, question.kind
        if plants := question.places.plants:
            self.sources = roster_of(plants)
            self.size += f", {self.sources}"
        self.terms = terms_of(question)
        self.sign = sign_of(question)
        self.objective_name = _objective_name(question)
        self.notes = question.notes
        self.layout = layout_of(question)

    @cached_property
    def standard_form(self) -> FacilityLocation:
        return standard_form(self._question)

    def fingerprint(self) -> str:
        digest = fingerprint(fingerprinted_form(self._question, self.standard_form))
        if self.kind == "p-center":
            return hashlib.sha256(f"p-center {digest}".encode()).hexdigest()
        return digest

    def evident_conflict(self) -> str | None:
        return conflicts.evident_conflict(self._question)

    def proved_conflict(self) -> str:
        if has_rules(self._question) and not is_part(self._question):
            return explained(self._question, self._solve)
        return self.conflict_without_rules()

    def conflict_without_rules(self) -> str:
        return conflicts.too_few_sites(self._question)

    def out_of_reach(self) -> dict[Label, float]:
        return conflicts.out_of_reach(self._question)

    def encode(self, given: Any) -> Array:
        opened = open_sites(self._question, self.plan_of(given))
        chosen = np.isin(np.arange(self.providers.count), opened)
        return np.pad(chosen, (0, self.standard_form.n_sites - len(chosen)), constant_values=True)

    def decode(self, solution: Array) -> Plan:
        if solution.shape != (self.standard_form.n_sites,):
            raise InputError("it has the wrong length")
        return Plan(np.flatnonzero(solution[: self.providers.count]).tolist())

    def cost(self, solution: Array) -> float:
        return self.standard_form.cost(solution)

    def service(self, solution: Array) -> Service:
        return service(self._question, solution[: self.providers.count])

    def result(self, solution: Array | None, **common: Any) -> ServiceResult:
        if solution is not None:
            rules = (each for each in applied_rules(self._question) if each.rule.is_the_users)
            common["rules"] = [rule.account(solution, self._flows(solution)) for rule in rules]
        return super().result(solution, **common)

    def answer(self, result: ServiceResult) -> Answer:
        answer = super().answer(result)
        sentences = [answer.sentence, *(rule["text"] for rule in result.rules)]
        tables, sections = dict(answer.tables), list(answer.sections)
        costs = [{"kind": kind, "cost": cost} for kind, cost in self._cost_parts(result).items()]
        rules = [{key: rule[key] for key in ("rule", "limit", "used")} for rule in result.rules]
        for title, rows in {"Costs": costs, "Rules": rules}.items():
            if rows:
                tables[title] = rows
                sections.append(Listing(title, rows))
        return replace(answer, sentence=" ".join(sentences), tables=tables, sections=sections)

    def summary(self, result: ServiceResult) -> dict[str, str]:
        costs = (f"{kind} {rounded(cost)}" for kind, cost in self._cost_parts(result).items())
        running = [row["plant"] for row in result.plants]
        lines = {
            "plants": self.sources.tally(running) if self.sources and running else "",
            "costs": ", ".join(costs),
            "rules": " ".join(rule["text"] for rule in result.rules),
        }
        return super().summary(result) | {name: line for name, line in lines.items() if line}

    def check(self, claim: Plan) -> Verdict:
        return check(self._question, claim)

    def linear_model(self) -> LinearModel:
        return Formulation(self._question).for_export()

    def grown(self, earlier: Any) -> Plan | None:
        """An earlier plan with as many sites as this question asks for; None if infeasible."""
        plan = self.plan_of(earlier)
        (places, count) = (self._question.places, self._question.p or 0)
        is_open = np.isin(np.arange(places.n_sites), open_sites(self._question, plan))
        larger = replace(plan, open=np.flatnonzero(filled_up(places, is_open, count)).tolist())
        with contextlib.suppress(InputError):
            self.cost(start := self.encode(larger))
            return self.decode(start)
        return None

    def plan_of(self, given: Any) -> Plan:
        """A user's solution, a Result or a Claim as a Plan, which has sites by position."""
        if isinstance(given, Plan):
            return given
        opened = getattr(given, "open", given)
        chosen = as_chosen(self.providers, opened, getattr(given, "sizes", None)).mask(
            "start", opened
        )
        return Plan(np.flatnonzero(chosen).tolist())

    def _flows(self, solution: Array) -> Flows | None:
        """A solution's flows, if it has any of its own."""
        return None

    def _cost_parts(self, result: ServiceResult) -> dict[str, float]:
        """The kinds of cost that are worth a mention: those of a study, unless they are 0."""
        is_study = has_rules(self._question) or _has_cost_parts(self._question)
        parts = {kind: cost for kind, cost in result.costs.items() if cost}
        if maximises_profit(self._question):  # That is where the profits are.
            parts.pop("outbound", None)
        return parts if is_study and len(parts) > 1 else {}

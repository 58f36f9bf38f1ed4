"""Facility location, and the questions asked of it, in their users' terms."""

import contextlib
import hashlib
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from coop.families.location.answers import conflicts
from coop.families.location.answers.check import check, open_sites
from coop.families.location.answers.service import service
from coop.families.location.formulation import formulate
from coop.families.location.model.growth import filled_up
from coop.families.location.model.problem import (
    FacilityLocation,
    customers_of,
    fingerprint,
    sites_of,
)
from coop.families.location.model.question import (
    Question,
    applied_rules,
    as_question,
    layout_of,
    terms_of,
)
from coop.families.location.model.standard import fingerprinted_form, standard_form
from coop.families.service.claims import Plan
from coop.families.service.statement import Service, ServiceStatement
from coop.protocol.answers.answer import Answer
from coop.protocol.answers.result import ServiceResult
from coop.protocol.contracts.statement import Verdict
from coop.protocol.data.arrays import Array
from coop.protocol.data.linear_model import LinearModel
from coop.protocol.data.roster import Label
from coop.protocol.errors import InputError
from coop.protocol.wording import exactly

_OBJECTIVES = {
    "uflp": "total cost",
    "p-median": "total weighted distance",
    "p-center": "longest distance",
    "max-cover": "demand covered",
    "set-cover": "number of sites",
}


class LocationStatement(ServiceStatement):
    def __init__(self, problem: FacilityLocation | Question) -> None:
        self._question = question = as_question(problem)
        super().__init__(sites_of(question.places), customers_of(question.places))
        self.kind = question.kind
        self.terms = terms_of(question)
        self.sign = -1 if self.kind == "max-cover" else 1
        plain = question.penalty is None and question.unit_cost == 1
        self.objective_name = _OBJECTIVES[self.kind if plain else "uflp"]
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
        if rules := [each.rule.term for each in applied_rules(self._question)]:
            named = " and ".join(f"the {name} of {exactly(figure)}" for name, figure in rules)
            return f"no choice of sites that keeps to {named} does all else that is asked"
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
            common["rules"] = [rule.account(solution) for rule in applied_rules(self._question)]
        return super().result(solution, **common)

    def answer(self, result: ServiceResult) -> Answer:
        answer = super().answer(result)
        sentences = [answer.sentence, *(rule["text"] for rule in result.rules)]
        return replace(answer, sentence=" ".join(sentences))

    def summary(self, result: ServiceResult) -> dict[str, str]:
        said = " ".join(rule["text"] for rule in result.rules)
        return super().summary(result) | ({"rules": said} if said else {})

    def check(self, claim: Plan) -> Verdict:
        return check(self._question, claim)

    def linear_model(self) -> LinearModel:
        return formulate(self._question).for_export()

    def grown(self, earlier: Any) -> Plan | None:
        """An earlier plan with as many sites as this question asks for; None if infeasible."""
        plan, (places, count) = (
            self.plan_of(earlier),
            (self._question.places, self._question.p or 0),
        )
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
        chosen = self.providers.mask("start", getattr(given, "open", given))
        return Plan(np.flatnonzero(chosen).tolist())

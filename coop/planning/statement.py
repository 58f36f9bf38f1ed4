"""Facility location, and the questions asked of it, in their users' terms."""

import hashlib
from functools import cached_property
from typing import Any

import numpy as np

from coop.location.problem import FacilityLocation, fingerprint
from coop.planning import conflicts
from coop.planning.answer import answer
from coop.planning.check import check, open_sites
from coop.planning.dominance import with_stand_ins
from coop.planning.question import Question, as_question, terms_of
from coop.planning.standard import standard_form
from coop.protocol.arrays import Array, Bools
from coop.protocol.errors import InputError
from coop.protocol.family import Family
from coop.protocol.roster import Label
from coop.protocol.statement import Answer, Claim, Verdict

_OBJECTIVES = {
    "uflp": "total cost",
    "p-median": "total weighted distance",
    "p-center": "longest distance",
    "max-cover": "demand covered",
    "set-cover": "number of sites",
}


class LocationStatement:
    def __init__(self, problem: FacilityLocation | Question) -> None:
        self._question = question = as_question(problem)
        self.kind = question.kind
        self.terms = terms_of(question)
        self.sign = -1 if self.kind == "max-cover" else 1
        plain = question.penalty is None and question.unit_cost == 1
        self.objective_name = _OBJECTIVES[self.kind if plain else "uflp"]
        self.providers = question.places._sites
        self.clients = question.places._customers
        self.layout = question._layout

    @cached_property
    def standard_form(self) -> FacilityLocation:
        return standard_form(self._question)

    def family(self) -> Family:
        if self.kind == "p-center":
            from coop.planning.center.family import FAMILY
        else:
            from coop.location.family import FAMILY
        return FAMILY

    def fingerprint(self) -> str:
        digest = fingerprint(self.standard_form)
        if self.kind == "p-center":
            return hashlib.sha256(f"p-center {digest}".encode()).hexdigest()
        return digest

    def evident_conflict(self) -> str | None:
        return conflicts.evident_conflict(self._question)

    def proved_conflict(self) -> str:
        return conflicts.too_few_sites(self._question)

    def out_of_reach(self) -> dict[Label, float]:
        return conflicts.out_of_reach(self._question)

    def encode(self, solution: Any) -> Bools:
        if isinstance(solution, Claim):
            chosen = np.isin(np.arange(self.providers.count), open_sites(self._question, solution))
        else:
            chosen = self.providers.mask("start", getattr(solution, "open", solution))
        return np.pad(chosen, (0, self.standard_form.n_sites - len(chosen)), constant_values=True)

    def admitted(self, solution: Array) -> Bools:
        standard, places = self.standard_form, self._question.places
        dominated = standard.forced_closed[: places.n_sites] & ~places.forced_closed
        return with_stand_ins(standard, solution, dominated) if dominated.any() else solution

    def decode(self, solution: Array) -> Claim:
        if solution.shape != (self.standard_form.n_sites,):
            raise InputError("it has the wrong length")
        return Claim(np.flatnonzero(solution[: self.providers.count]).tolist())

    def cost(self, solution: Array) -> float:
        return self.standard_form.cost(solution)

    def answer(self, solution: Array) -> Answer:
        return answer(self._question, solution[: self.providers.count])

    def check(self, claim: Claim) -> Verdict:
        return check(self._question, claim)

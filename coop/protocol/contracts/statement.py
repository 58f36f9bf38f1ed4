"""A problem in its users' terms: all that the command, the outputs and the checks know of it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from coop.protocol.answers.answer import Answer, Layout
from coop.protocol.answers.result import Result
from coop.protocol.data.arrays import Array
from coop.protocol.data.linear_model import LinearModel
from coop.protocol.errors import InputError
from coop.protocol.wording import exactly, question_text

# A result's figures may differ this much from the same ones worked out again: ten times the
# tolerance of a proof, so that the order of a sum never matters.
_RECOSTING = 1e-6
# A claimed objective may be off by this share, for the order of its sum, unless the cost is whole.
_CLAIM_TOLERANCE = 1e-9


@dataclass(frozen=True, kw_only=True)
class Claim:
    """What a solution file says. A family's subclass adds the solution."""

    objective: float | None = None
    rounding: float = 0.0  # of the objective as printed
    question: str | None = None  # that the file says it answers


@dataclass(frozen=True)
class Verdict:
    violations: list[str]
    objective: float | None  # None if there are violations, unless they are only of rules
    agrees: bool  # with the claimed objective, if there is one


class Statement(ABC):
    """A problem in its users' terms, which encodes, checks and presents its solutions.

    Nothing here loads numba. A solution is an array, as in messages, unless it says "claim".
    """

    kind: str  # as for --problem
    size: str  # "30 sites, 240 customers"
    objective_name = "total cost"
    sign = 1  # -1 to maximise: agents and logs then see the objective negated
    terms: Mapping[str, float] = MappingProxyType({})  # what else was asked, such as the radius
    notes: Sequence[str] = ()  # how its files were read
    doubts: Sequence[str] = ()  # about that reading; the registry fills them in
    layout: Layout | None = None  # if its answer can go on a map

    @property
    @abstractmethod
    def standard_form(self) -> object:
        """The problem as its solver takes it."""

    @abstractmethod
    def fingerprint(self) -> str:
        """A hash that is equal for problems with the same numbers, whatever the names or format."""

    def evident_conflict(self) -> str | None:
        """Why there is no solution, where that is plain at once."""
        return None

    def proved_conflict(self) -> str:
        """Why there is no solution, once the search has shown it."""
        return "no solution meets every constraint"

    @abstractmethod
    def encode(self, given: Any) -> Array:
        """The array for a user's solution, a Result or a Claim. It may be infeasible."""

    @abstractmethod
    def decode(self, solution: Array) -> Claim:
        """The claim that a solution's array makes. InputError if it has the wrong shape."""

    def admitted(self, solution: Array) -> Array:
        """The solution or, if the standard form rules it out as dominated, one that is as good."""
        return solution

    @abstractmethod
    def cost(self, solution: Array) -> float:
        """A solution's objective, as agents minimise it. InputError if it is infeasible."""

    @abstractmethod
    def check(self, claim: Any) -> Verdict:
        """Check and cost a claim in exact arithmetic, sharing no code with the solver."""

    @abstractmethod
    def claim_in(self, result: Mapping[str, Any]) -> Claim:
        """The solution in a result as JSON has it, or as someone has typed it."""

    def read_claim(self, name: str, content: bytes) -> Claim:
        """The solution in a file that is not JSON."""
        raise InputError(f"{name}: a solution is read from .json")

    @abstractmethod
    def result(self, solution: Array | None, **common: Any) -> Result:
        """A Result with the family's own attributes beside the `common` ones."""

    @abstractmethod
    def answer(self, result: Any) -> Answer:
        """A result as tables and sections for people to read. It may have no solution."""

    @property
    def sense(self) -> str:
        return "minimise" if self.sign > 0 else "maximise"

    def mismatch(self, result: Any) -> str | None:
        """What shows that a result answers another question, if anything does."""
        if result.problem:  # A program may have built one without.
            own = question_text(self.kind, self.terms)
            if (result.problem, result.terms) != (self.kind, self.terms):
                return f"it is for {question_text(result.problem, result.terms)}, not {own}"
            if result.sense != self.sense:
                return f"it is to {result.sense}, not to {self.sense}"
        if result.objective is None:
            return None
        try:
            value = self.sign * self.cost(self.admitted(self.encode(result)))
        except InputError as error:
            return f"its solution does not hold here: {error}"
        if agree(value, result.objective):
            return None
        return f"its objective is {exactly(result.objective)}, but would be {exactly(value)} here"

    def linear_model(self) -> LinearModel:
        """The same question for another solver."""
        raise InputError(f"a {self.kind} problem cannot be exported")

    def summary(self, result: Any) -> dict[str, str]:
        """The family's lines in a result's summary on the terminal, by their headings."""
        return {}

    def gist(self, solution: Array) -> str:
        """A solution in a few words, such as "3 open sites"."""
        return ""


def agree(figure: float, other: float) -> bool:
    return math.isclose(figure, other, rel_tol=_RECOSTING, abs_tol=_RECOSTING**2)


def feasible_start(statement: Statement, start: Any) -> Array:
    """A user's start as a solution's array. InputError, with the reason, if it is infeasible."""
    given = statement.encode(start)
    try:
        statement.cost(solution := statement.admitted(given))
    except InputError as error:  # The check says why in the user's terms.
        reasons = statement.check(statement.decode(given)).violations or [str(error)]
        raise InputError(f"start is not feasible: {reasons[0]}") from None
    return solution


def verdict_on(claim: Claim, violations: list[str], objective: float) -> Verdict:
    if violations:
        return Verdict(violations, None, agrees=False)
    leeway = claim.rounding + (0 if objective.is_integer() else _CLAIM_TOLERANCE * abs(objective))
    agrees = claim.objective is None or abs(claim.objective - objective) <= leeway
    return Verdict([], objective, agrees)

"""A problem in its users' terms: all that readers, writers, reports and checks know of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from coop.protocol.arrays import Array, Floats
from coop.protocol.errors import InputError
from coop.protocol.family import Family
from coop.protocol.roster import Label, Roster

Columns = dict[str, list[Any]]


@dataclass(frozen=True)
class Claim:
    """What a solution file says, by position. Either list can be inferred from the other."""

    open: list[int] | None
    assignment: Sequence[int | None] | None = None  # None for a client that is not served
    objective: float | None = None
    rounding: float = 0.0  # of the objective as printed
    question: str | None = None  # that the file says it answers


@dataclass(frozen=True)
class Verdict:
    violations: list[str]
    objective: float | None  # None if there are violations
    agrees: bool  # with the claimed objective, if there is one


class Layout(NamedTuple):
    """Where things are, as rows of (x, y). NaN for a place that is not known."""

    providers: Floats | None
    clients: Floats | None
    geographic: bool  # x is longitude, y latitude
    projection: str | None = None  # else the reference system, as WKT, if it is known
    unit: str = ""  # of the distances, if they are measured on it


@dataclass(frozen=True)
class Answer:
    """A solution as two tables. The first column of each holds the labels."""

    providers: Columns  # those in use, each with its "load"
    clients: Columns  # all; the second column names each one's provider
    sentence: str  # what to do and what comes of it, in plain words
    served: float = 1.0  # the share of the clients' weight
    unit: str = ""  # of the distances, where it is known


class Statement(Protocol):
    """Providers (sites, resources) serve clients (customers, jobs). Nothing here loads numba."""

    @property
    def kind(self) -> str:
        """As for --problem."""

    @property
    def terms(self) -> dict[str, float]:
        """What else was asked, such as p or the radius."""

    @property
    def sign(self) -> int:
        """1 to minimise. -1 to maximise: agents and logs then see the objective negated."""

    @property
    def objective_name(self) -> str: ...

    @property
    def providers(self) -> Roster: ...

    @property
    def clients(self) -> Roster: ...

    @property
    def layout(self) -> Layout | None: ...

    @property
    def standard_form(self) -> object:
        """The problem as its family takes it."""

    def family(self) -> Family:
        """Imported here, since that loads numba."""

    def fingerprint(self) -> str:
        """Equal for problems with the same numbers, whatever their names or file format."""

    def evident_conflict(self) -> str | None:
        """Why there is no solution, where that is plain at once."""

    def proved_conflict(self) -> str:
        """Why there is none, once the search has shown it."""

    def out_of_reach(self) -> dict[Label, float]:
        """The clients that no provider is near enough to, and the radius that each needs."""

    def encode(self, solution: Any) -> Array:
        """A user's solution, a Result or a Claim, as in messages. It may be infeasible."""

    def decode(self, solution: Array) -> Claim:
        """The inverse. InputError if the array has the wrong shape."""

    def admitted(self, solution: Array) -> Array:
        """The solution or, if the standard form rules it out as dominated, one that is as good."""

    def cost(self, solution: Array) -> float:
        """As agents see it. InputError if the solution is infeasible."""

    def answer(self, solution: Array) -> Answer: ...

    def check(self, claim: Claim) -> Verdict:
        """In exact arithmetic, and sharing no code with the solver."""


def feasible_start(statement: Statement, start: Any) -> Array:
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
    leeway = claim.rounding + (0 if objective.is_integer() else 1e-9 * abs(objective))
    agrees = claim.objective is None or abs(claim.objective - objective) <= leeway
    return Verdict([], objective, agrees)

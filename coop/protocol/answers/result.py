"""What a solve reports when it ends."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from coop.protocol.wording import sized

RESULT_FORMAT, RESULT_VERSION = "coop-result", 1
SWEEP_FORMAT, SWEEP_VERSION = "coop-sweep", 1
ALTERNATIVES_FORMAT, ALTERNATIVES_VERSION = "coop-alternatives", 1

# The engines that can prove an answer, and what the proof of each promises.
COOP, HIGHS = "coop", "highs"
# The counter of an agent's work for the parts that its safe bounds could not close, and HiGHS did.
LEFT_TO_HIGHS = "left_to_highs"
PROMISES = {
    COOP: "coop's own safe bounds, which hold to a relative 1e-7 or better",
    HIGHS: "HiGHS, within its floating-point tolerances; coop has checked the plan exactly",
}

Moment = tuple[float, float | None, float | None]
Share = tuple[int | str, int | str, float]  # a customer, a site, and the fraction served there


@dataclass(frozen=True, kw_only=True)
class Result:
    """The outcome of a solve, as far as all problems share it. A subclass adds the solution."""

    status: str  # "optimal", "feasible", "infeasible" or "unknown"
    stop_reason: str  # "proved", "time_limit", "gap_limit", "interrupted" or "no_workers"
    problem: str | None = None  # as for --problem
    terms: dict[str, float] = field(default_factory=dict)  # such as the radius
    p: int | None = None  # in a sweep
    sense: str = "minimise"  # or "maximise"
    engine: str = COOP  # whose bound it is
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    doubts: list[str] = field(default_factory=list)  # whether the input was read as it was meant
    reason: str | None = None  # why the problem is infeasible
    warnings: list[str] = field(default_factory=list)
    seconds: float = 0.0
    # Seconds, objective and bound, whenever one of the two moved.
    history: list[Moment] = field(default_factory=list, repr=False)
    stats: dict[str, Any] = field(default_factory=dict, repr=False)

    def __new__(cls, **_: Any) -> Self:
        """Make a plain Result a ServiceResult.

        Programs build one with open sites and an assignment, as version 1 has them.
        """
        return object.__new__(ServiceResult if cls is Result else cls)  # type: ignore[return-value]

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON can hold it, with its format version."""
        fields = {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}
        heading = {"format": RESULT_FORMAT, "version": RESULT_VERSION}
        return heading | fields | {"gap": None if self.gap == math.inf else self.gap}


@dataclass(frozen=True, kw_only=True)
class ServiceResult(Result):
    """A result in which providers serve clients: sites their customers, or resources their jobs."""

    open: list[int | str] = field(default_factory=list)
    assignment: list[int | str | None] = field(default_factory=list, repr=False)
    customers: list[str] | None = field(default=None, repr=False)
    served: float | None = None  # the share of the customers' weight
    distances: list[float | None] | None = field(default=None, repr=False)
    rules: list[dict[str, Any]] = field(default_factory=list, repr=False)  # how the plan meets each
    loads: list[dict[str, Any]] = field(default_factory=list, repr=False)
    sizes: dict[str, str] = field(default_factory=dict, repr=False)  # of the open sites
    costs: dict[str, float] = field(default_factory=dict, repr=False)  # by kind
    plants: list[dict[str, Any]] = field(default_factory=list, repr=False)  # that ship anything
    inbound: list[dict[str, Any]] = field(default_factory=list, repr=False)  # from those to sites
    out_of_reach: dict[int | str, float] = field(default_factory=dict, repr=False)

    @property
    def shares(self) -> Sequence[Share]:
        labels: Sequence[int | str] = self.customers or range(len(self.assignment))
        pairs = zip(labels, self.assignment, strict=True)
        return [(who, where, 1.0) for who, where in pairs if where is not None]


@dataclass(frozen=True, kw_only=True)
class FlowResult(ServiceResult):
    """A result in which sites may share a customer. `assignment` names its largest share."""

    shares: Sequence[Share] = field(default=(), repr=False)


def open_sites_shown(result: Result) -> list[int | str]:
    """A result's open sites as people read them: with their sizes, if they have any."""
    return [sized(site, result.sizes.get(site)) if result.sizes else site for site in result.open]


def doubts_in(results: Iterable[Result]) -> list[str]:
    """The doubts of several results, each once."""
    return [*dict.fromkeys(doubt for result in results for doubt in result.doubts)]


class Alternatives(list[Result]):
    """A list of the best plans for one question, best first."""

    def __init__(
        self,
        plans: Iterable[Result] = (),
        differ: int = 1,
        today: Result | None = None,
        stop_reason: str = "proved",
    ) -> None:
        super().__init__(plans)
        self.differ, self.today, self.stop_reason = differ, today, stop_reason

    def __getitem__(self, index: Any) -> Any:
        """A plan, or a slice as Alternatives, so that it can be written as the whole can."""
        part = super().__getitem__(index)
        if isinstance(index, slice):
            return Alternatives(part, self.differ, self.today, self.stop_reason)
        return part

    @property
    def in_all(self) -> list[int | str]:
        """The sites that every plan opens."""
        others = [set(plan.open) for plan in self[1:]]
        first = self[0].open if self else []
        return [site for site in first if all(site in other for other in others)]


def promise_of(results: Iterable[Result]) -> str | None:
    """Who proved these results, and what the weakest of those proofs promises."""
    engines = {result.engine for result in results}
    return next((f"by {PROMISES[name]}" for name in (HIGHS, COOP) if name in engines), None)

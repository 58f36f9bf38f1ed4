"""What a solve reports, while it runs and when it ends."""

import dataclasses
import math
from typing import Any

from coop.formats.solutions import RESULT_FORMAT, RESULT_VERSION

Moment = tuple[float, float | None, float | None]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Progress:
    phase: str  # "compiling" or "solving"
    seconds: float = 0.0
    objective: float | None = None
    found_by: str | None = None
    bound: float | None = None
    gap: float | None = None
    nodes: int = 0
    warnings: tuple[str, ...] = ()  # so far


@dataclasses.dataclass(frozen=True, kw_only=True)
class Result:
    status: str  # "optimal", "feasible", "infeasible" or "unknown"
    stop_reason: str  # "proved", "time_limit", "gap_limit", "interrupted" or "no_workers"
    problem: str | None = None  # as for --problem
    terms: dict[str, float] = dataclasses.field(default_factory=dict)  # such as the radius
    p: int | None = None  # in a sweep
    sense: str = "minimise"  # or "maximise"
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    open: list[int | str] = dataclasses.field(default_factory=list)
    assignment: list[int | str | None] = dataclasses.field(default_factory=list, repr=False)
    customers: list[str] | None = dataclasses.field(default=None, repr=False)
    served: float | None = None  # the share of the customers' weight
    distances: list[float | None] | None = dataclasses.field(default=None, repr=False)
    loads: list[dict[str, Any]] = dataclasses.field(default_factory=list, repr=False)
    reason: str | None = None  # why the problem is infeasible
    out_of_reach: dict[int | str, float] = dataclasses.field(default_factory=dict, repr=False)
    warnings: list[str] = dataclasses.field(default_factory=list)
    seconds: float = 0.0
    # Seconds, objective and bound, whenever one of the two moved.
    history: list[Moment] = dataclasses.field(default_factory=list, repr=False)
    stats: dict[str, Any] = dataclasses.field(default_factory=dict, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON can hold it, with its format version."""
        fields = {"format": RESULT_FORMAT, "version": RESULT_VERSION} | vars(self)
        return fields | {"gap": None if self.gap == math.inf else self.gap}

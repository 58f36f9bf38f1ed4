"""Turns the state of a run into Progress and Result."""

import math
from collections.abc import Callable
from typing import Any

from coop.api.result import Progress, Result
from coop.protocol.family import Family
from coop.runtime.run import Run

_PROGRESS_SECONDS = 0.1
_ALWAYS_COUNTED = {"nodes": 0, "evaluations": 0, "moves": 0}


class ProgressReporter:
    def __init__(self, listener: Callable[[Progress], None] | None) -> None:
        self._listener = listener
        self._last = Progress(phase="solving", seconds=-math.inf)

    def compiling(self) -> None:
        if self._listener:
            self._listener(Progress(phase="compiling"))

    def __call__(self, run: Run) -> None:
        if not self._listener:
            return
        coordinator, now = run.coordinator, run.clock()
        improved = coordinator.objective != self._last.objective
        if improved or now >= self._last.seconds + _PROGRESS_SECONDS:
            self._last = Progress(
                phase="solving",
                seconds=now,
                objective=coordinator.objective,
                found_by=coordinator.incumbent.finder if coordinator.incumbent else None,
                bound=coordinator.bound,
                gap=run.gap,
                nodes=run.work["nodes"],
                warnings=tuple(run.warnings),
            )
            self._listener(self._last)


def unfinished_result(stop_reason: str, seconds: float = 0.0) -> Result:
    """For a stop before the search could begin."""
    stats: dict[str, Any] = {"found_by": None, "messages": {}, "agents": {}, "set_aside": {}}
    stats |= _ALWAYS_COUNTED
    return Result(status="unknown", stop_reason=stop_reason, seconds=seconds, stats=stats)


def result_of(run: Run, stop_reason: str, family: Family[Any], problem: object) -> Result:
    coordinator, incumbent = run.coordinator, run.coordinator.incumbent
    fields: dict[str, Any]
    if incumbent:
        status = "optimal" if coordinator.finished else "feasible"
        fields = {"objective": incumbent.objective, "bound": coordinator.bound, "gap": run.gap}
        fields |= family.describe(problem, incumbent.solution)
    elif coordinator.finished:
        reason = family.evident_conflict(problem) or family.proved_conflict(problem)
        status, fields = "infeasible", {"reason": reason}
    else:
        status, fields = "unknown", {"bound": coordinator.bound}
    stats = {
        **_ALWAYS_COUNTED,
        **run.work,
        "found_by": incumbent.finder if incumbent else None,
        "messages": dict(run.post.counts),
        "agents": {name: run.account(name) for name in run.members},
        "set_aside": {name: m.failure for name, m in run.members.items() if m.failure},
    }
    return Result(
        status=status,
        stop_reason=stop_reason,
        warnings=run.warnings,
        seconds=run.clock(),
        stats=stats,
        **fields,
    )

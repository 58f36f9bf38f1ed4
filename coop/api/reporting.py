"""Turns the state of a run into Progress and Result, in the problem's own sense."""

import math
from collections.abc import Callable
from typing import Any

from coop.api.result import Progress
from coop.protocol.answers.result import Moment, Result
from coop.protocol.contracts.statement import Statement
from coop.runtime.coordinator import Found
from coop.runtime.run import Run

_PROGRESS_SECONDS = 0.1  # `solve` promises its listener ten calls a second.
# A moment at which only the bound has moved is kept once the time has grown by this factor.
_HISTORY_SPACING = 1.1
_ALWAYS_COUNTED = {"nodes": 0, "evaluations": 0, "moves": 0}


class ProgressReporter:
    """An observer that tells the listener, if there is one, and keeps the history."""

    def __init__(self, listener: Callable[[Progress], None] | None, sign: int) -> None:
        self.history: list[Moment] = []
        self._listener = listener
        self._sign = sign
        self._last = Progress(phase="solving", seconds=-math.inf)

    def compiling(self) -> None:
        if self._listener:
            self._listener(Progress(phase="compiling"))

    def announce(self, found: Found, now: float) -> None:
        """Report a solution that was found before the search."""
        objective = signed(self._sign, found.objective)
        self.history.append((now, objective, None))
        if self._listener:
            self._listener(
                Progress(phase="solving", seconds=now, objective=objective, found_by=found.finder)
            )

    def __call__(self, run: Run) -> None:
        coordinator, now = run.coordinator, run.clock()
        objective = signed(self._sign, coordinator.objective)
        then, before, _ = self.history[-1] if self.history else (0.0, None, None)
        if objective != before or now >= _HISTORY_SPACING * then:
            self.remember(run)
        due = objective != self._last.objective or now >= self._last.seconds + _PROGRESS_SECONDS
        if self._listener and due:
            self._last = Progress(
                phase="solving",
                seconds=now,
                objective=objective,
                found_by=coordinator.incumbent.finder if coordinator.incumbent else None,
                bound=signed(self._sign, coordinator.bound),
                gap=run.gap,
                nodes=run.work["nodes"],
                warnings=tuple(run.warnings),
            )
            self._listener(self._last)

    def remember(self, run: Run) -> None:
        objective = signed(self._sign, run.coordinator.objective)
        bound = signed(self._sign, run.coordinator.bound)
        if not self.history or self.history[-1][1:] != (objective, bound):
            self.history.append((run.clock(), objective, bound))


def signed(sign: int, value: float | None) -> float | None:
    """Convert a value between the agents' minimising sense and the user's. None if infinite."""
    return None if value is None or math.isinf(value) else sign * value + 0.0


def unfinished_fields(stop_reason: str, seconds: float) -> dict[str, Any]:
    """The fields of a Result after a stop before the search could begin."""
    stats: dict[str, Any] = {"found_by": None, "messages": {}, "agents": {}, "set_aside": {}}
    stats |= _ALWAYS_COUNTED
    return {"status": "unknown", "stop_reason": stop_reason, "seconds": seconds, "stats": stats}


def unread_result(stop_reason: str, seconds: float) -> Result:
    """The result of a stop before the problem had been read."""
    return Result(**unfinished_fields(stop_reason, seconds))


def problem_fields(statement: Statement) -> dict[str, Any]:
    return {
        "problem": statement.kind,
        "terms": dict(statement.terms),
        "sense": statement.sense,
        "doubts": list(statement.doubts),
    }


def result_of(run: Run, stop_reason: str, statement: Statement, history: list[Moment]) -> Result:
    coordinator, incumbent = run.coordinator, run.coordinator.incumbent
    fields = problem_fields(statement)
    fields["bound"] = signed(statement.sign, coordinator.bound)
    if incumbent:
        status = "optimal" if coordinator.finished else "feasible"
        fields["objective"] = signed(statement.sign, incumbent.objective)
    elif coordinator.finished:
        status = "infeasible"
        fields["reason"] = statement.evident_conflict() or statement.proved_conflict()
    else:
        status = "unknown"
    stats = {
        **_ALWAYS_COUNTED,
        **run.work,
        "found_by": incumbent.finder if incumbent else None,
        "messages": dict(run.post.counts),
        "agents": {name: run.account(name) for name in run.members},
        "set_aside": {name: m.failure for name, m in run.members.items() if m.failure},
    }
    return statement.result(
        incumbent.solution if incumbent else None,
        status=status,
        stop_reason=stop_reason,
        gap=run.gap,
        warnings=run.warnings,
        seconds=run.clock(),
        history=history,
        stats=stats,
        **fields,
    )

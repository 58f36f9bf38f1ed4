"""`alternatives`: the best few plans."""

import dataclasses
import itertools
import signal
import time
from collections.abc import Iterable
from typing import Any, Unpack

from coop.api.config import time_limit_of
from coop.api.families import family_of, statement_of
from coop.api.job import Job
from coop.api.reporting import problem_fields, signed, unfinished_fields
from coop.api.result import Result
from coop.api.solve import Options, catching
from coop.protocol.answers.result import Alternatives
from coop.protocol.contracts.statement import Statement, feasible_start
from coop.protocol.data import checks
from coop.protocol.errors import InputError

MOST_PLANS = 1000
_FOR_ONE_SOLVE = ("gap", "log", "checkpoint", "resume", "certificate")


def alternatives(
    problem: object, count: int, differ: int = 1, **options: Unpack[Options]
) -> Alternatives:
    """The `count` best plans of a location question, as a list of results, best first.

    Each is the best that differs from all earlier ones in at least `differ` sites. The list is
    shorter if there are no more. The options are those of `solve`, but for gap, log, checkpoint,
    resume and certificate. The time limit is for all, and a `start` stands for today's network.
    """
    found = rank(problem, count, differ, [signal.SIGINT], options)
    if isinstance(found, Result):
        return Alternatives([], differ, None, found.stop_reason)
    return found


def _check_request(count: int, differ: int, options: Options) -> None:
    for name, value in (("alternatives", count), ("differ", differ)):
        if not (checks.is_whole(value) and 1 <= value <= MOST_PLANS):
            raise InputError(f"{name} must be a whole number from 1 to {MOST_PLANS}, not {value!r}")
    for name in (name for name in _FOR_ONE_SOLVE if options.get(name)):
        raise InputError(f"{name} is for a single solve, and cannot go with alternatives")


def rank(
    problem: object, count: int, differ: int, signals: Iterable[int], options: Options
) -> Alternatives | Result:
    """Find the best plans until a signal stops it; if there is none, the result that says why."""
    _check_request(count, differ, options)
    family, statement = family_of(problem), statement_of(problem)
    if family.ranked_plans is None:
        raise InputError(f"alternatives are for location questions, but this is {family.subject}")
    options = {**options, "gap": 0.0}  # whatever a configuration says
    jobs = [Job(problem, **options)]  # It refuses bad options, and compiles, before the clock runs.
    later: dict[str, Any] = {**options, "start": None, "progress": None}
    began = time.perf_counter()
    limit = time_limit_of(options.get("config"), options.get("time_limit"))

    def solve(part: object) -> Result:
        left = limit - (time.perf_counter() - began)
        if not jobs and (left <= 0 or interrupt.is_set()):
            return Result(**unfinished_fields("interrupted" if left > 0 else "time_limit", 0))
        return (jobs.pop() if jobs else Job(part, **later)).run(interrupt, max(left, 0))

    plans = Alternatives([], int(differ), _today(statement, options.get("start")))
    with catching(signals) as interrupt:
        for result in itertools.islice(
            family.ranked_plans(problem, int(differ), solve), int(count)
        ):
            plans.stop_reason = result.stop_reason
            if result.objective is not None:
                plans.append(_restated(statement, result, time.perf_counter() - began))
            elif not plans:
                return result
    return plans


def _today(statement: Statement, start: Any) -> Result | None:
    """The start, which stands for today's network, as a result to compare the plans with."""
    if start is None:
        return None
    solution = feasible_start(statement, start)
    figures = {"status": "feasible", "objective": signed(statement.sign, statement.cost(solution))}
    fields = unfinished_fields("start", 0) | problem_fields(statement) | figures
    return statement.result(solution, **fields)


def _restated(statement: Statement, result: Result, seconds: float) -> Result:
    """The result as an answer to the user's own question, not to the part that was solved."""
    fields = {each.name: getattr(result, each.name) for each in dataclasses.fields(Result)}
    fields |= problem_fields(statement) | {
        "seconds": seconds,
        "history": [],
        "warnings": [*result.warnings],
    }
    return statement.result(statement.encode(result), **fields)

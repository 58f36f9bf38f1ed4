"""A result in a few lines."""

from collections.abc import Iterable, Sequence

from coop.api.result import Result
from coop.cli.text import number, percent, table, with_doubts
from coop.protocol.answers.result import COOP, Alternatives, doubts_in, open_sites_shown, promise_of
from coop.protocol.contracts.statement import Statement
from coop.protocol.wording import changes, counted, first_few, question_text
from coop.report import side_by_side

_STOPS = {
    "time_limit": "stopped at the time limit",
    "gap_limit": "stopped at the gap limit",
    "interrupted": "interrupted",
    "no_workers": "every dual agent was lost",
}
_SITES_IN_A_SWEEP, _SITES_IN_A_PLAN = 8, 30


def summary(result: Result, statement: Statement | None) -> list[str]:
    stats, stop = result.stats, _STOPS.get(result.stop_reason)
    head = {"problem": question_text(result.problem, result.terms)} if result.problem else {}
    head["status"] = with_doubts(result.status + f" ({stop})" * bool(stop), result.doubts)
    rows = {"reason": result.reason} if result.reason else {}
    if result.objective is not None:
        sense = "maximised, " * (result.sense == "maximise")
        rows["objective"] = f"{number(result.objective)} ({sense}found by {stats['found_by']})"
    if result.bound is not None:
        gap = "" if result.gap is None else f" (gap {percent(result.gap)})"
        rows["bound"] = number(result.bound) + gap
    rows |= _proof([result])
    rows |= statement.summary(result) if statement else {}
    work = f"{counted(stats['nodes'], 'node')}, {counted(stats['evaluations'], 'evaluation')}"
    rows["time"] = f"{result.seconds:.3f} s ({work})"
    return [*_headed(head.items()), *_doubts([result]), *_headed(rows.items())]


def trade_off(results: Sequence[Result]) -> list[str]:
    """A sweep, with a line for each p."""
    rows, leaves_some_out = [], any(None in result.assignment for result in results)
    for result, change in zip(results, changes([each.objective for each in results]), strict=True):
        status = result.status + f" (gap {percent(result.gap)})" * (result.status == "feasible")
        sites = first_few(open_sites_shown(result), _SITES_IN_A_SWEEP) or result.reason or ""
        served = [_served(result)] * leaves_some_out
        rows.append((result.p, number(result.objective), change, *served, status, sites))
    first = results[0]
    terms = {name: value for name, value in first.terms.items() if name != "p"}
    heading = ("p", "objective", "change", *["served"] * leaves_some_out, "status", "open")
    return [
        question_text(first.problem or "", terms),
        *table(heading, rows),
        *_doubts(results),
        *_foreign_proof(results),
    ]


def ranking(plans: Alternatives, asked: int) -> list[str]:
    """A line for each plan, with how it differs from today's network or else from the best."""
    rows, best = side_by_side.plan_rows(plans), plans[0]
    lines = table(
        [key.replace("_", " ") for key in rows[0]],
        [[str(row["plan"]), *list(row.values())[1:]] for row in rows],
    )
    fewer = "There is no further plan." * (len(plans) < asked and plans.stop_reason == "proved")
    return [
        question_text(best.problem or "", best.terms),
        *lines,
        *_doubts(plans),
        *_foreign_proof(plans),
        f"plan 1 opens   {first_few(open_sites_shown(best), _SITES_IN_A_PLAN) or 'none'}",
        f"in every plan  {first_few(plans.in_all, _SITES_IN_A_PLAN) or 'none'}",
        *filter(None, [side_by_side.caveat(plans), fewer]),
    ]


def _proof(results: Iterable[Result]) -> dict[str, str]:
    """The row that says who proved the results and what that promises, if any is proved."""
    proved = (each for each in results if each.bound is not None or each.status == "infeasible")
    return {"proof": promise} if (promise := promise_of(proved)) else {}


def _foreign_proof(results: Sequence[Result]) -> list[str]:
    """The line on the proof for under a table, where another engine than coop's gave one."""
    return _headed(_proof(each for each in results if each.engine != COOP).items())


def _doubts(results: Iterable[Result]) -> list[str]:
    return _headed(("doubt", doubt) for doubt in doubts_in(results))


def _headed(rows: Iterable[tuple[str, str]]) -> list[str]:
    return [f"{name:<10}{text}" for name, text in rows]


def _served(result: Result) -> str:
    return "-" if result.served is None else f"{result.served:.1%}"

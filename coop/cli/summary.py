"""A result in a few lines."""

from collections.abc import Sequence

from coop.api.result import Result
from coop.cli.text import number, percent, table
from coop.protocol.wording import changes, counted

_STOPS = {
    "time_limit": "stopped at the time limit",
    "gap_limit": "stopped at the gap limit",
    "interrupted": "interrupted",
    "no_workers": "every dual agent was lost",
}
_SITES_SHOWN = 30
_SITES_IN_A_SWEEP = 8


def summary(result: Result) -> list[str]:
    stats, stop = result.stats, _STOPS.get(result.stop_reason)
    rows = {"status": f"{result.status} ({stop})" if stop else result.status}
    if result.reason:
        rows["reason"] = result.reason
    if result.objective is not None:
        sense = "maximised, " * (result.sense == "maximise")
        rows["objective"] = f"{number(result.objective)} ({sense}found by {stats['found_by']})"
    if result.bound is not None:
        gap = "" if result.gap is None else f" (gap {percent(result.gap)})"
        rows["bound"] = number(result.bound) + gap
    if result.open:
        noun = next(iter(result.loads[0]))  # "site" or "resource"
        rows["open"] = f"{counted(len(result.open), noun)}: {_listed(result)}"
    if unserved := result.assignment.count(None):
        rows["unserved"] = counted(unserved, "customer")
    work = f"{counted(stats['nodes'], 'node')}, {counted(stats['evaluations'], 'evaluation')}"
    rows["time"] = f"{result.seconds:.3f} s ({work})"
    return [f"{name:<10}{text}" for name, text in rows.items()]


def trade_off(results: Sequence[Result]) -> list[str]:
    """A sweep, with a line for each p."""
    rows = []
    for result, change in zip(results, changes([each.objective for each in results]), strict=True):
        status = result.status + f" (gap {percent(result.gap)})" * (result.status == "feasible")
        sites = _listed(result, _SITES_IN_A_SWEEP) or result.reason or ""
        rows.append((result.p, number(result.objective), change, status, sites))
    return table(("p", "objective", "change", "status", "open"), rows)


def _listed(result: Result, most: int = _SITES_SHOWN) -> str:
    more = ", ... (--json or --output gives all)" if len(result.open) > most else ""
    return ", ".join(map(str, result.open[:most])) + more

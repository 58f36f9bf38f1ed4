"""A result in a few lines."""

from coop.api.result import Result
from coop.cli.text import counted, number, percent

_STOPS = {
    "time_limit": "stopped at the time limit",
    "gap_limit": "stopped at the gap limit",
    "interrupted": "interrupted",
    "no_workers": "every dual agent was lost",
}
_SITES_SHOWN = 30


def summary(result: Result) -> list[str]:
    stats, stop = result.stats, _STOPS.get(result.stop_reason)
    rows = {"status": f"{result.status} ({stop})" if stop else result.status}
    if result.reason:
        rows["reason"] = result.reason
    if result.objective is not None:
        rows["objective"] = f"{number(result.objective)} (found by {stats['found_by']})"
    if result.bound is not None:
        gap = "" if result.gap is None else f" (gap {percent(result.gap)})"
        rows["bound"] = number(result.bound) + gap
    if result.open:
        shown = ", ".join(map(str, result.open[:_SITES_SHOWN]))
        more = ", ... (--json or --output gives all)" if len(result.open) > _SITES_SHOWN else ""
        rows["open"] = f"{counted(len(result.open), 'site')}: {shown}{more}"
    work = f"{counted(stats['nodes'], 'node')}, {counted(stats['evaluations'], 'evaluation')}"
    rows["time"] = f"{result.seconds:.3f} s ({work})"
    return [f"{name:<10}{text}" for name, text in rows.items()]

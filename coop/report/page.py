"""The report: one HTML page, with no script and nothing to fetch."""

import importlib.resources
from collections.abc import Sequence
from typing import Any

import jinja2

from coop.protocol.answers.answer import Distribution, Listing, Loads, Network, Traces
from coop.protocol.answers.result import Alternatives, Result, doubts_in, promise_of
from coop.protocol.contracts.statement import Statement
from coop.protocol.wording import changes, question_text, rounded
from coop.report import charts, side_by_side
from coop.report.outcome import Outcome
from coop.report.site_map import WIDTH, site_map
from coop.version import __version__

# What one page shows at most, so that it stays quick to open and small enough to send.
_MAP_POINTS = 6000
_TABLE_ROWS = 300
_DETAILED_COUNTS = 12

_STOPS = {
    "time_limit": "The search stopped at its time limit.",
    "gap_limit": "The search stopped once the answer was close enough.",
}


def page(
    statement: Statement,
    outcomes: Sequence[Outcome],
    title: str | None,
    plans: Alternatives | None = None,
) -> bytes:
    results = [outcome.result for outcome in outcomes]
    solved = {r.p: r.objective for r in results if r.objective is not None}
    best = min(solved, key=lambda p: statement.sign * solved[p], default=results[-1].p)
    detailed = [o for o in outcomes if o.result.p == best or len(outcomes) <= _DETAILED_COUNTS]
    curve = [(p, objective) for p, objective in solved.items() if p is not None]
    steps = changes([result.objective for result in results])
    is_sweep = results[0].p is not None
    detailed = list(outcomes[:_DETAILED_COUNTS]) if plans else detailed
    terms = {name: v for name, v in results[0].terms.items() if not (is_sweep and name == "p")}
    warnings = (warning for result in results for warning in result.warnings)
    doubts = list(dict.fromkeys([*statement.doubts, *doubts_in(results)]))
    context = {
        "doubts": doubts,
        "title": title,
        "statement": statement,
        "question": question_text(statement.kind, terms),
        "leaves_some_out": is_sweep and any(None in result.assignment for result in results),
        "sweep": list(zip(results, steps, strict=True)) if is_sweep else None,
        "plans": _side_by_side(plans) if plans else None,
        "curve": charts.trade_off(statement.objective_name, curve) if curve else None,
        "sections": [
            _section(statement, outcome, _MAP_POINTS // len(detailed))
            | {
                "first": outcome.result.p == best and outcome.plan in (None, 1),
                "plan": outcome.plan,
            }
            for outcome in detailed
        ],
        "notes": [
            note for note in dict.fromkeys([*statement.notes, *warnings]) if note not in doubts
        ],
        "frame": charts,
        "map_width": WIDTH,
        "most_rows": _TABLE_ROWS,
        "promise": promise_of(results),
        "version": __version__,
    }
    return _template().render(context).encode(errors="replace")


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["rounded"] = rounded
    environment.filters["outline"] = charts.outline
    source = importlib.resources.files("coop.report").joinpath("page.html").read_text("utf-8")
    return environment.from_string(source)


def _side_by_side(plans: Alternatives) -> dict[str, Any]:
    rows = side_by_side.plan_rows(plans)
    for row in rows:  # The table of sites shows these.
        del row["opens"], row["closes"]
    return {
        "rows": rows,
        "sites": side_by_side.site_rows(plans),
        "in_all": plans.in_all,
        "caveat": side_by_side.caveat(plans),
    }


def _section(statement: Statement, outcome: Outcome, map_points: int) -> dict[str, Any]:
    result, answer, rank = outcome
    progress, parts = charts.convergence(result.history, result.seconds), answer.sections
    histograms = [charts.histogram(*part) for part in parts if isinstance(part, Distribution)]
    return {
        "result": result,
        "proof": _proof(result, statement, rank),
        "sentence": answer.sentence,
        "maps": [site_map(part, map_points) for part in parts if isinstance(part, Network)],
        "loads": [part for part in parts if isinstance(part, Loads) and part.rows],
        "listings": [part for part in parts if isinstance(part, Listing) and part.rows],
        "traces": [part for part in parts if isinstance(part, Traces)],
        "charts": [*histograms, *filter(None, [progress])],
    }


def _proof(result: Result, statement: Statement, rank: int | None) -> tuple[str, str]:
    """A headline on what is proved of a result, and a sentence on what that means."""
    beyond, reason = "below" if statement.sign > 0 else "above", result.reason or ""
    stop = _STOPS.get(result.stop_reason, "The search was stopped early.")
    if result.status == "optimal" and rank not in (None, 1):
        return "Proved next best", "No other choice does better, after the plans before it."
    if result.status == "optimal" and rank:
        return "Proved optimal", "No other choice does better, unless it opens an idle site."
    if result.status == "optimal":
        return "Proved optimal", "No other choice does better."
    if result.status == "infeasible":
        return "No answer exists", f"{reason[:1].upper()}{reason[1:]}."
    if result.status == "unknown":
        return "No answer yet", f"{stop} There may still be one."
    if result.bound is not None:
        stop += f" A better answer may exist, but in none is the {statement.objective_name} "
        share = f", which is {100 * result.gap:.2g}% from this one" if result.gap else ""
        stop += f"{beyond} {rounded(result.bound)}{share}."
    return "Not proved optimal", stop

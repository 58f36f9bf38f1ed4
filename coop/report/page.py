"""The report: one HTML page, with no script and nothing to fetch."""

import importlib.resources
from collections.abc import Mapping, Sequence
from typing import Any

import jinja2

from coop.formats.answers import Outcome, records
from coop.protocol.statement import Answer, Statement
from coop.protocol.wording import changes, question_text, rounded
from coop.report import charts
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
    statement: Statement, outcomes: Sequence[Outcome], title: str | None, notes: Sequence[str]
) -> bytes:
    results = [outcome.result for outcome in outcomes]
    solved = [outcome for outcome in outcomes if outcome.answer]
    best = min(solved, key=lambda o: statement.sign * o.result["objective"], default=outcomes[-1])
    detailed = [o for o in outcomes if o is best or len(outcomes) <= _DETAILED_COUNTS]
    curve = [(outcome.result["p"], outcome.result["objective"]) for outcome in solved]
    steps = changes([result["objective"] for result in results])
    is_sweep = results[0]["p"] is not None
    terms = {name: v for name, v in results[0]["terms"].items() if not (is_sweep and name == "p")}
    warnings = (warning for result in results for warning in result["warnings"])
    context = {
        "title": title,
        "statement": statement,
        "question": question_text(statement.kind, terms),
        "leaves_some_out": any(None in result["assignment"] for result in results),
        "sweep": list(zip(results, steps, strict=True)) if is_sweep else None,
        "curve": charts.trade_off(statement.objective_name, curve) if is_sweep and curve else None,
        "sections": [
            _section(statement, outcome, _MAP_POINTS // len(detailed)) | {"first": outcome is best}
            for outcome in detailed
        ],
        "notes": list(dict.fromkeys([*notes, *warnings])),
        "frame": charts,
        "map_width": WIDTH,
        "most_rows": _TABLE_ROWS,
        "version": __version__,
    }
    return _template().render(context).encode(errors="replace")


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["rounded"] = rounded
    source = importlib.resources.files("coop.report").joinpath("page.html").read_text("utf-8")
    return environment.from_string(source)


def _section(statement: Statement, outcome: Outcome, map_points: int) -> dict[str, Any]:
    result, answer = outcome
    progress = charts.convergence(result["history"], result["seconds"])
    layout = statement.layout
    return {
        "result": result,
        "proof": _proof(result, statement),
        "answer": answer,
        "map": site_map(statement, layout, answer, map_points) if answer and layout else None,
        "charts": list(filter(None, [_distribution(statement, answer), progress])),
        "loads": sorted(records(answer.providers), key=lambda row: -row["load"]) if answer else [],
    }


def _proof(result: Mapping[str, Any], statement: Statement) -> tuple[str, str]:
    """A headline, and what it means."""
    beyond = "below" if statement.sign > 0 else "above"
    stop = _STOPS.get(result["stop_reason"], "The search was stopped early.")
    if result["status"] == "optimal":
        return "Proved optimal", "No other choice does better."
    if result["status"] == "infeasible":
        return "No answer exists", f"{result['reason'][0].upper()}{result['reason'][1:]}."
    if result["status"] == "unknown":
        return "No answer yet", f"{stop} There may still be one."
    if result["bound"] is not None:
        stop += f" A better answer may exist, but in none is the {statement.objective_name} "
        share = f", which is {100 * result['gap']:.2g}% from this one" if result["gap"] else ""
        stop += f"{beyond} {rounded(result['bound'])}{share}."
    return "Not proved optimal", stop


def _distribution(statement: Statement, answer: Answer | None) -> charts.Chart | None:
    if answer is None:
        return None
    measure = "distance" if "distance" in answer.clients else list(answer.clients)[-1]
    values = answer.clients[measure]
    weights = answer.clients.get("weight", [1] * len(values))
    if not (served := [(v, w) for v, w in zip(values, weights, strict=True) if v is not None]):
        return None
    counting = f"{statement.clients.noun}s" if set(weights) == {1} else "demand"
    title = f"{counting} by {measure}".capitalize()
    return charts.histogram(title, answer.unit or measure, *zip(*served, strict=True))

"""`write`: a result as a file, in the form that its name asks for."""

from collections.abc import Sequence
from typing import Any

from coop.api.families import statement_of
from coop.api.result import Result
from coop.formats import answers, map_answers, solutions
from coop.formats.answers import Outcome
from coop.formats.files import PathLike, content_suffix, naming, write_file
from coop.protocol.errors import InputError
from coop.protocol.statement import Statement

SUFFIXES = (".json", ".csv", ".xlsx", ".geojson", ".gpkg", ".html", ".opt")
MAPS = {".geojson": "GeoJSON", ".gpkg": "a GeoPackage"}
# From the weakest to the strongest thing that can be said of a whole sweep.
_STATUSES = ("unknown", "feasible", "optimal", "infeasible")


def write(path: PathLike, problem: object, result: Result | Sequence[Result]) -> None:
    """Write a result, or a sweep's, as .json, .csv, .xlsx, .geojson, .gpkg, .opt or .html."""
    write_as(path, content_suffix(path), problem, result)


def write_as(
    path: PathLike,
    suffix: str,
    problem: object,
    result: Result | Sequence[Result],
    title: str | None = None,
) -> None:
    with naming(path):
        if suffix == ".gpkg":
            map_answers.refuse_to_replace_layers(path)
        content = _content(suffix, problem, result, title)
    write_file(path, content)


def check_suits(suffix: str, statement: Statement | None, sweep: bool) -> None:
    """Fail before a long solve, not after it."""
    if suffix not in SUFFIXES:
        raise InputError(f"the name must end in one of {', '.join(SUFFIXES)}")
    if suffix in MAPS and statement and not statement.layout:
        raise InputError(f"{MAPS[suffix]} needs coordinates, and this problem has none")
    if suffix == ".gpkg":
        map_answers.geopackage_libraries()
    if suffix == ".opt" and sweep:
        raise InputError(".opt holds one solution, not a sweep")


def as_json(result: Result | Sequence[Result]) -> str:
    if isinstance(result, Result):
        return solutions.result_json(result.to_dict())
    heading = {"format": solutions.SWEEP_FORMAT, "version": solutions.SWEEP_VERSION}
    stops = [each.stop_reason for each in result if each.stop_reason != "proved"]
    summary = {"status": overall_status(result), "stop_reason": stops[-1] if stops else "proved"}
    return solutions.result_json(heading | summary | {"sweep": [each.to_dict() for each in result]})


def overall_status(results: Sequence[Result]) -> str:
    """Optimal if each p is settled, and some have a solution."""
    statuses = {result.status for result in results}
    if "unknown" in statuses and statuses & {"optimal", "feasible"}:
        return "feasible"
    return min(statuses, key=_STATUSES.index)


def _content(
    suffix: str, problem: Any, result: Result | Sequence[Result], title: str | None
) -> bytes:
    if suffix == ".json":
        return as_json(result).encode()
    statement, results = statement_of(problem), [result] if isinstance(result, Result) else result
    check_suits(suffix, statement, sweep=results is result)
    if suffix == ".opt":
        return solutions.result_opt(results[0].to_dict(), statement).encode()
    outcomes = [_outcome(statement, each) for each in results]
    if suffix == ".html":
        from coop.report.page import page

        return page(statement, outcomes, title, getattr(problem, "notes", ()))
    writers = {
        ".csv": answers.answer_csv,
        ".xlsx": answers.answer_xlsx,
        ".geojson": map_answers.answer_geojson,
        ".gpkg": map_answers.answer_geopackage,
    }
    return writers[suffix](statement, outcomes)


def _outcome(statement: Statement, result: Result) -> Outcome:
    solved = result.objective is not None
    return Outcome(result.to_dict(), statement.answer(statement.encode(result)) if solved else None)

"""`write`: a result as a file, in the form that its name asks for."""

import json
from collections.abc import Iterable, Sequence

from coop.api.families import families, family_of, statement_of
from coop.inputs.files import PathLike, content_suffix, naming, write_file
from coop.protocol.answers.result import (
    ALTERNATIVES_FORMAT,
    ALTERNATIVES_VERSION,
    SWEEP_FORMAT,
    SWEEP_VERSION,
    Alternatives,
    Result,
    doubts_in,
)
from coop.protocol.errors import InputError
from coop.report import gis, spreadsheets
from coop.report.outcome import Outcome

MAPS = {".geojson": "GeoJSON", ".gpkg": "a GeoPackage"}
COMMON_SUFFIXES = (".json", ".csv", ".xlsx", *MAPS, ".html")
_WRITERS = {
    ".csv": spreadsheets.answer_csv,
    ".geojson": gis.answer_geojson,
    ".gpkg": gis.answer_geopackage,
}
# From the weakest to the strongest thing that can be said of a whole sweep.
_STATUSES = ("unknown", "feasible", "optimal", "infeasible")


def write(path: PathLike, problem: object, result: Result | Sequence[Result]) -> None:
    """Write one result or several as .json, .csv, .xlsx, .geojson, .gpkg, .opt, .sol or .html.

    Each must answer this problem, or be of its sweep or its alternatives.
    """
    suffix = content_suffix(path)
    with naming(path):
        results = _as_list(result)
        if problem is not None:  # JSON needs none.
            _refuse_others(problem, results)
    write_as(path, suffix, problem, result if isinstance(result, Result | list) else results)


def write_as(
    path: PathLike,
    suffix: str,
    problem: object,
    result: Result | Sequence[Result],
    title: str | None = None,
) -> None:
    with naming(path):
        if suffix == ".gpkg":
            gis.refuse_to_replace_layers(path)
        content = _content(suffix, problem, result, title)
    write_file(path, content)


def suffixes_for(problem: object) -> list[str]:
    """The endings of the files that a problem's answer can go to; of any problem, for None."""
    possible = families() if problem is None else [family_of(problem)]
    return [*dict.fromkeys([*COMMON_SUFFIXES, *(own for each in possible for own in each.writers)])]


def check_suits(suffix: str, problem: object, sweep: bool) -> None:
    """Refuse a kind of file that cannot hold the answer, before a long solve and not after it.

    The problem is None until it has been read.
    """
    if suffix not in (known := suffixes_for(problem)):
        raise InputError(f"the name must end in one of {', '.join(known)}")
    if suffix in MAPS and problem is not None and not statement_of(problem).layout:
        raise InputError(f"{MAPS[suffix]} needs coordinates, and this problem has none")
    if suffix == ".gpkg":
        gis.geopackage_libraries()
    if suffix not in COMMON_SUFFIXES and sweep:
        raise InputError(f"{suffix} holds one solution, not a sweep or alternatives")


def lacks_solution(suffix: str, result: Result | Sequence[Result]) -> bool:
    """Is there nothing to write? A family's own kind of file can hold only a solution."""
    return suffix not in COMMON_SUFFIXES and isinstance(result, Result) and result.objective is None


def as_json(result: Result | Sequence[Result]) -> str:
    if isinstance(result, Result):
        return json.dumps(result.to_dict(), allow_nan=False) + "\n"
    if isinstance(plans := result, Alternatives):
        ranking = {
            "format": ALTERNATIVES_FORMAT,
            "version": ALTERNATIVES_VERSION,
            "status": "optimal" if plans.stop_reason == "proved" else "feasible",
            "stop_reason": plans.stop_reason,
            "doubts": doubts_in(plans),
            "differ": plans.differ,
            "in_all": plans.in_all,
            "today": plans.today and plans.today.to_dict(),
            "plans": [each.to_dict() for each in plans],
        }
        return json.dumps(ranking, allow_nan=False) + "\n"
    stops = [each.stop_reason for each in result if each.stop_reason != "proved"]
    sweep = {
        "format": SWEEP_FORMAT,
        "version": SWEEP_VERSION,
        "status": overall_status(result),
        "stop_reason": stops[-1] if stops else "proved",
        "doubts": doubts_in(result),
        "sweep": [each.to_dict() for each in result],
    }
    return json.dumps(sweep, allow_nan=False) + "\n"


def overall_status(results: Sequence[Result]) -> str:
    """One status for several results: optimal if each is settled, and some have a solution."""
    statuses = {result.status for result in results}
    if "unknown" in statuses and statuses & {"optimal", "feasible"}:
        return "feasible"
    return min(statuses, key=_STATUSES.index)


def _as_list(result: Result | Sequence[Result]) -> list[Result]:
    results = list(result) if isinstance(result, Iterable) else [result]
    if not all(isinstance(each, Result) for each in results):
        raise InputError("give a Result, or a list of them")
    if not results:
        raise InputError("there is no plan to write")
    return results


def _refuse_others(problem: object, results: list[Result]) -> None:
    """Raise InputError if a result answers another question than this problem.

    The tables are worked out from the problem, and would stand under another's status.
    """
    for_count = family_of(problem).for_count
    for number, result in enumerate(results, 1):
        asked = (
            for_count(problem, result.p, None)[0] if for_count and result.p is not None else problem
        )
        if cause := statement_of(asked).mismatch(result):
            which = f"result {number} of {len(results)}" if len(results) > 1 else "the result"
            raise InputError(f"{which} answers another question: {cause}")


def _content(
    suffix: str, problem: object, result: Result | Sequence[Result], title: str | None
) -> bytes:
    if suffix == ".json":
        return as_json(result).encode()
    statement, results = statement_of(problem), [result] if isinstance(result, Result) else result
    check_suits(suffix, problem, sweep=results is result)
    if suffix not in COMMON_SUFFIXES:
        return family_of(problem).writers[suffix](statement, results[0])
    plans = result if isinstance(result, Alternatives) else None
    outcomes = [
        Outcome(each, statement.answer(each), rank if plans else None)
        for rank, each in enumerate(results, 1)
    ]
    if suffix == ".html":
        from coop.report.page import page

        return page(statement, outcomes, title, plans)
    if suffix == ".xlsx":
        return spreadsheets.answer_xlsx(outcomes, plans)
    return _WRITERS[suffix](outcomes)

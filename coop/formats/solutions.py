"""Solution files: coop's JSON result, and UflLib's .opt."""

import difflib
import json
import math
from collections.abc import Mapping
from typing import Any

from coop.formats.files import PathLike, content_suffix, naming, read_text, write_file
from coop.formats.json_text import check_version, looks_like_json, parse_object
from coop.formats.uflp_text import number_text
from coop.formats.words import Words
from coop.location.check import Claim, cheapest_completion
from coop.location.problem import FacilityLocation
from coop.location.validation import site_positions
from coop.protocol.errors import InputError
from coop.protocol.settings import refuse_unknown

RESULT_FORMAT, RESULT_VERSION = "coop-result", 1
OUTPUT_SUFFIXES = (".json", ".opt")
_CHECKED = ("open", "assignment", "objective")


def result_json(result: Mapping[str, Any]) -> str:
    return json.dumps(result, allow_nan=False) + "\n"


def write_result(
    path: PathLike, result: Mapping[str, Any], problem: FacilityLocation | None
) -> bool:
    """False if there is nothing to write: .opt cannot say that there is no solution."""
    if content_suffix(path) != ".opt":
        text = result_json(result)
    elif problem is None or result["objective"] is None:
        return False
    else:
        serving = _positions("assignment", result["assignment"], problem)
        text = " ".join([*map(str, serving), number_text(result["objective"])]) + "\n"
    write_file(path, text.encode())
    return True


def read_solution(path: PathLike, problem: FacilityLocation) -> Claim:
    with naming(path):
        text = read_text(path)
        return _read_json(text, problem) if looks_like_json(text) else _read_opt(text, problem)


def _read_json(text: str, problem: FacilityLocation) -> Claim:
    result = parse_object(text)
    check_version(result, RESULT_FORMAT, RESULT_VERSION)
    if "format" not in result:  # Written by hand: a misspelt key must not pass for a checked one.
        alike = [key for key in result if difflib.get_close_matches(key, _CHECKED, cutoff=0.8)]
        refuse_unknown(alike, _CHECKED)
    if not result.get("open"):
        raise InputError("holds no solution: 'open' is missing or empty")
    objective, serving = result.get("objective"), None
    if objective is not None and not (type(objective) in (int, float) and abs(objective) < 1e300):
        raise InputError(f"objective is {objective!r}: that is not a usable number")
    if result.get("assignment") is not None:
        serving = _positions("assignment", result["assignment"], problem)
        if len(serving) != problem.n_customers:
            raise InputError(
                f"assignment has {len(serving)} entries, for {problem.n_customers} customers"
            )
    return Claim(sorted(set(_positions("open", result["open"], problem))), serving, objective)


def _read_opt(text: str, problem: FacilityLocation) -> Claim:
    words, customers, serving = Words(text), problem.n_customers, []
    for customer in range(1, customers + 1):
        site = words.number(f"the site of customer {customer} of {customers}")
        if not (site.is_integer() and 0 <= site < problem.n_sites):
            words.fail(f"there is no site {site:g}; they run from 0 to {problem.n_sites - 1}")
        serving.append(int(site))
    objective = words.number("the cost after the last customer's site")
    if math.isinf(objective):
        words.fail("the cost must be finite")
    if len(words.remaining_numbers()):
        words.fail(f"more numbers than a site for each of {customers} customers and a cost")
    digits, _, exponent = text.split()[-1].lower().partition("e")
    rounding = 0.5 * 10 ** min(float(exponent or 0) - len(digits.partition(".")[2]), 300)
    return Claim(cheapest_completion(problem, serving), serving, objective, rounding)


def _positions(what: str, sites: object, problem: FacilityLocation) -> list[int]:
    return site_positions(what, sites, problem.n_sites, problem.site_names)

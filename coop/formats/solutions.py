"""Solution files: coop's JSON result, and UflLib's .opt."""

import contextlib
import difflib
import json
import math
import os
import reprlib
from collections.abc import Mapping
from typing import Any

from coop.formats.encodings import decode
from coop.formats.files import PathLike, content_suffix, naming, read_bytes
from coop.formats.json_text import check_version, looks_like_json, parse_object
from coop.formats.plans import read_plan
from coop.formats.tables.workbook import is_workbook
from coop.formats.words import Words
from coop.protocol.checks import as_list
from coop.protocol.errors import InputError
from coop.protocol.settings import refuse_unknown
from coop.protocol.statement import Claim, Statement
from coop.protocol.wording import exactly, question_text

RESULT_FORMAT, RESULT_VERSION = "coop-result", 1
SWEEP_FORMAT, SWEEP_VERSION = "coop-sweep", 1
_CHECKED = ("open", "assignment", "objective")


def result_json(result: Mapping[str, Any]) -> str:
    return json.dumps(result, allow_nan=False) + "\n"


def result_opt(result: Mapping[str, Any], statement: Statement) -> str:
    if result["objective"] is None or None in result["assignment"]:
        raise InputError(".opt needs a solution that serves everyone; write .json instead")
    serving = statement.providers.positions("assignment", result["assignment"])
    return " ".join([*map(str, serving), exactly(result["objective"])]) + "\n"


def read_solution(path: PathLike, statement: Statement) -> Claim:
    with naming(path):
        if content_suffix(path) in (".geojson", ".gpkg", ".html"):
            raise InputError("a solution is read from .json, .csv, .xlsx or .opt")
        content = read_bytes(path)
        if not (is_workbook(content) or content_suffix(path) in (".csv", ".tsv")):
            text = decode(content)
            return (_read_json if looks_like_json(text) else _read_opt)(text, statement)
    return read_plan(os.fspath(path), content, statement)


def _read_json(text: str, statement: Statement) -> Claim:
    result = parse_object(text)
    if result.get("format") == SWEEP_FORMAT:
        result = _result_in_sweep(result, statement.terms.get("p"))
    check_version(result, RESULT_FORMAT, RESULT_VERSION)
    if "format" not in result:  # Written by hand: a misspelt key must not pass for a checked one.
        alike = [key for key in result if difflib.get_close_matches(key, _CHECKED, cutoff=0.8)]
        refuse_unknown(alike, _CHECKED)
    if not (result.get("open") or result.get("assignment")):
        raise InputError("holds no solution: 'open' and 'assignment' are missing or empty")
    objective, chosen, serving = result.get("objective"), None, None
    if objective is not None and not (type(objective) in (int, float) and abs(objective) < 1e300):
        raise InputError(f"objective is {objective!r}: that is not a usable number")
    if result.get("open") is not None:
        chosen = sorted(set(statement.providers.positions("open", result["open"])))
    if result.get("assignment") is not None:
        serving = _assignment(result, statement)
    return Claim(chosen, serving, objective, question=_question(result))


def _result_in_sweep(sweep: Mapping[str, Any], p: float | None) -> dict[str, Any]:
    check_version(sweep, SWEEP_FORMAT, SWEEP_VERSION)
    results = [each for each in as_list("sweep", sweep.get("sweep")) if isinstance(each, dict)]
    for result in results:
        if result.get("p") == p:
            return result
    counts = reprlib.repr([result.get("p") for result in results])
    raise InputError(f"this is a sweep: give -p with one of {counts}")


def _question(result: Mapping[str, Any]) -> str | None:
    """Only ever shown, so one that cannot be read is no error."""
    with contextlib.suppress(KeyError, TypeError, ValueError, AttributeError, OverflowError):
        return question_text(result["problem"], result["terms"])
    return None


def _assignment(result: Mapping[str, Any], statement: Statement) -> list[int | None]:
    """By the clients' names where both sides have them: a table's rows may have been sorted."""
    labels, clients = as_list("assignment", result["assignment"]), statement.clients
    if len(labels) != clients.count:
        raise InputError(f"assignment has {len(labels)} entries, for {clients}")
    if clients.names and result.get("customers"):
        order = clients.positions("customers", result["customers"])
        if sorted(order) != list(range(clients.count)):
            raise InputError(f"customers must name each of the {clients} once")
        labels = [labels[place] for place in sorted(range(len(order)), key=order.__getitem__)]
    served = [label for label in labels if label is not None]
    positions = iter(statement.providers.positions("assignment", served))
    return [None if label is None else next(positions) for label in labels]


def _read_opt(text: str, statement: Statement) -> Claim:
    words, serving = Words(text), []
    providers, clients = statement.providers, statement.clients
    noun, last = providers.noun, providers.count - 1
    for client in range(1, clients.count + 1):
        provider = words.number(f"the {noun} of {clients.noun} {client} of {clients.count}")
        if not (provider.is_integer() and 0 <= provider <= last):
            words.fail(f"there is no {noun} {provider:g}; they run from 0 to {last}")
        serving.append(int(provider))
    objective = words.number(f"the cost after the last {clients.noun}'s {noun}")
    if math.isinf(objective):
        words.fail("the cost must be finite")
    if len(words.remaining_numbers()):
        words.fail(f"more numbers than a {noun} for each of {clients} and a cost")
    digits, _, exponent = text.split()[-1].lower().partition("e")
    rounding = 0.5 * 10 ** min(float(exponent or 0) - len(digits.partition(".")[2]), 300)
    return Claim(None, serving, objective, rounding)

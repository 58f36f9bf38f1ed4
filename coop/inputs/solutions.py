"""Solution files: what coop's JSON results have in common, whatever the family."""

import contextlib
import dataclasses
import os
import reprlib
from collections.abc import Mapping
from typing import Any

from coop.inputs.encodings import decode, head_of
from coop.inputs.files import PathLike, content_suffix, naming, read_bytes
from coop.inputs.json_text import check_version, looks_like_json, parse_object
from coop.inputs.sources.workbook import is_workbook
from coop.protocol.answers.result import (
    ALTERNATIVES_FORMAT,
    ALTERNATIVES_VERSION,
    RESULT_FORMAT,
    RESULT_VERSION,
    SWEEP_FORMAT,
    SWEEP_VERSION,
)
from coop.protocol.contracts.statement import Claim, Statement
from coop.protocol.data.checks import as_list
from coop.protocol.errors import InputError
from coop.protocol.wording import question_text


def read_solution(path: PathLike, statement: Statement) -> Claim:
    with naming(path):
        if content_suffix(path) in (".geojson", ".gpkg", ".html"):
            raise InputError("a solution is read from .json or a table, not from a map or a report")
        content = read_bytes(path)
        if not is_workbook(content) and looks_like_json(head_of(content)):
            return _read_json(parse_object(decode(content)), statement)
    return statement.read_claim(os.fspath(path), content)


def _read_json(result: Mapping[str, Any], statement: Statement) -> Claim:
    if result.get("format") == SWEEP_FORMAT:
        result = _result_in_sweep(result, statement.terms.get("p"))
    if result.get("format") == ALTERNATIVES_FORMAT:
        check_version(result, ALTERNATIVES_FORMAT, ALTERNATIVES_VERSION)
        plans = as_list("plans", result.get("plans"))
        result = plans[0] if plans and isinstance(plans[0], dict) else {}
    check_version(result, RESULT_FORMAT, RESULT_VERSION)
    claim, objective = statement.claim_in(result), result.get("objective")
    if objective is not None and not (type(objective) in (int, float) and abs(objective) < 1e300):
        raise InputError(f"objective is {objective!r}: that is not a usable number")
    return dataclasses.replace(claim, objective=objective, question=_question(result))


def _result_in_sweep(sweep: Mapping[str, Any], p: float | None) -> dict[str, Any]:
    check_version(sweep, SWEEP_FORMAT, SWEEP_VERSION)
    results = [each for each in as_list("sweep", sweep.get("sweep")) if isinstance(each, dict)]
    for result in results:
        if result.get("p") == p:
            return result
    counts = reprlib.repr([result.get("p") for result in results])
    raise InputError(f"this is a sweep: give -p with one of {counts}")


def _question(result: Mapping[str, Any]) -> str | None:
    """A result's question in words. It is only shown, so one that cannot be read is no error."""
    with contextlib.suppress(KeyError, TypeError, ValueError, AttributeError, OverflowError):
        return question_text(result["problem"], result["terms"])
    return None

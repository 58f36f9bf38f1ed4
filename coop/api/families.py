"""The registry of problem classes. A class's statement leads to its family."""

from collections.abc import Callable
from typing import Any

from coop.location.generate import samples as location_samples
from coop.location.problem import FacilityLocation
from coop.planning.question import Question
from coop.planning.statement import LocationStatement
from coop.protocol.errors import InputError
from coop.protocol.statement import Statement

_STATEMENTS: dict[type, Callable[[Any], Statement]] = {
    FacilityLocation: LocationStatement,
    Question: LocationStatement,
}


def samples_of_each_family() -> list[object]:
    """Small problems that between them run every kernel."""
    return [location_samples()[0]]


def statement_of(problem: object) -> Statement:
    for problem_type, statement in _STATEMENTS.items():
        if isinstance(problem, problem_type):
            return statement(problem)
    known = " or ".join(f"coop.{problem_type.__name__}" for problem_type in _STATEMENTS)
    raise InputError(
        f"the problem must be a {known}, not a {type(problem).__name__}; coop.read opens a file"
    )

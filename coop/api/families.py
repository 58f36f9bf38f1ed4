"""The registry of problem classes. A class's statement leads to its family."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from coop.assignment.generate import samples as assignment_samples
from coop.assignment.problem import Assignment
from coop.assignment.statement import AssignmentStatement
from coop.location.generate import samples as location_samples
from coop.location.problem import FacilityLocation
from coop.planning.generate import samples as question_samples
from coop.planning.question import KINDS, Question
from coop.planning.statement import LocationStatement
from coop.protocol.errors import InputError
from coop.protocol.statement import Statement

_STATEMENTS: dict[type, Callable[[Any], Statement]] = {
    FacilityLocation: LocationStatement,
    Question: LocationStatement,
    Assignment: AssignmentStatement,
}
# Small problems of each kind, for checking plug-ins and for loading the kernels.
SAMPLES: dict[str, Callable[[], Sequence[object]]] = {
    **{kind: partial(question_samples, kind) for kind in KINDS},
    "uflp": location_samples,
    "gap": assignment_samples,
}


def statement_of(problem: object) -> Statement:
    for problem_type, statement in _STATEMENTS.items():
        if isinstance(problem, problem_type):
            return statement(problem)
    known = " or ".join(f"coop.{problem_type.__name__}" for problem_type in _STATEMENTS)
    raise InputError(
        f"the problem must be a {known}, not a {type(problem).__name__}; coop.read opens a file"
    )

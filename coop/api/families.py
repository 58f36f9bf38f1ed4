"""The registry: the one place that names the families. Other packages add theirs by entry point."""

import functools
import importlib.metadata
import warnings
from collections.abc import Sequence
from typing import TypeAlias

from coop.families.assignment.family import FAMILY as ASSIGNMENT
from coop.families.binary.family import FAMILY as BINARY
from coop.families.location.family import FAMILY as LOCATION
from coop.families.modules.family import FAMILY as MODULES
from coop.families.moves.family import FAMILY as MOVES
from coop.inputs.reader import Reader
from coop.protocol.answers.doubts import doubts_of
from coop.protocol.contracts.family import Family, Solver
from coop.protocol.contracts.statement import Statement
from coop.protocol.data.checks import one_of
from coop.protocol.errors import InputError
from coop.runtime.hosting import describe_failure

ENTRY_POINTS = "coop.families"

Registered: TypeAlias = Family[Reader]


@functools.cache
def families() -> Sequence[Registered]:
    found = [LOCATION, ASSIGNMENT, BINARY, MOVES, MODULES]
    for entry in sorted(importlib.metadata.entry_points(group=ENTRY_POINTS), key=lambda e: e.name):
        try:
            family = entry.load()
            if taken := {name for each in found for name in each.problems} & {*family.problems}:
                raise ValueError(f"the problem {min(taken)} exists already")
        except Exception as error:  # It must not cost the others.
            warnings.warn(
                f"family {entry.name} is left out: it {describe_failure(error)}", stacklevel=1
            )
        else:
            found.append(family)
    return found


def problem_names() -> list[str]:
    return [name for family in families() for name in family.problems]


def family_named(problem: str) -> Registered:
    one_of("problem", problem, problem_names())
    return next(family for family in families() if problem in family.problems)


def family_of(problem: object) -> Registered:
    for family in families():
        if isinstance(problem, family.classes):
            return family
    known = " or ".join(
        dict.fromkeys(kind.__name__ for each in families() for kind in each.classes)
    )
    raise InputError(
        f"the problem must be a {known}, not a {type(problem).__name__}; coop.read opens a file"
    )


def statement_of(problem: object) -> Statement:
    statement = family_of(problem).statement(problem)
    statement.doubts = doubts_of(problem)
    return statement


def solver_of(problem: object, engine: str = "auto") -> Solver:
    """The solver that the family picks for a problem, or the one asked for. This loads numba."""
    family = family_of(problem)
    if engine == "auto":
        return family.solver(problem)
    if engine not in family.engines:
        subjects = " and ".join(each.subject for each in families() if engine in each.engines)
        raise InputError(f"the engine {engine} is for {subjects}, but this is {family.subject}")
    return family.engines[engine](problem)


def solver_named(problem: str) -> Solver:
    """The solver of a problem that is named as for --problem. This loads numba."""
    return solver_of(samples_named(problem)[0])


def samples_named(problem: str) -> Sequence[object]:
    return family_named(problem).samples(problem)

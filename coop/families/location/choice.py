"""The one place that picks an engine, from what the question has."""

from collections.abc import Hashable, Set
from dataclasses import replace
from importlib import import_module
from typing import NamedTuple, cast

from coop.families.location.model.problem import FacilityLocation
from coop.families.location.model.question import Question, as_question, features_of
from coop.families.location.model.rule import Feature
from coop.protocol.contracts.family import Solver


class _Engine(NamedTuple):
    takes: Set[Hashable]
    module: str  # under `solvers`. It is named, not imported, since importing it loads numba.
    solver: str = "SOLVER"


_LONGEST, _CAPACITIES = {Feature.LONGEST_DISTANCE}, {Feature.CAPACITIES, Feature.SINGLE_SOURCE}
_ROWS = {Feature.SITE_ROWS, Feature.CEILING}
_SPLIT_STUDY = _ROWS | {Feature.CAPACITIES, Feature.QUOTA, Feature.MIN_LOADS, Feature.PLANTS}
# The first that takes all of a question's features gets it.
_OWN_ENGINES = (
    _Engine(set(), "uncapacitated"),
    _Engine(_LONGEST, "center"),
    _Engine(_CAPACITIES, "capacitated"),
    _Engine(_CAPACITIES | _LONGEST, "capacitated", "CENTER_SOLVER"),
    _Engine(_SPLIT_STUDY, "ruled"),
    _Engine(_SPLIT_STUDY | _LONGEST, "ruled", "CENTER_SOLVER"),
    _Engine(_ROWS | _CAPACITIES, "ruled", "SINGLE_SOLVER"),
    _Engine(_ROWS | _CAPACITIES | _LONGEST, "ruled", "SINGLE_CENTER_SOLVER"),
)


def solver_for(problem: FacilityLocation | Question, general: bool = False) -> Solver:
    """The solver of one of our own engines; that of the general one if asked, or if none fits."""
    question = as_question(problem)
    features = features_of(question)
    if not general and (solver := _own_solver(features)):
        is_split = features == {Feature.CAPACITIES}
        return replace(solver, certifying=_certifying_with_rows) if is_split else solver
    from coop.families.location.solvers.highs import general_solver

    without_rules = _own_solver(features & (_CAPACITIES | _LONGEST))
    assert without_rules
    return general_solver(question, without_rules)


def ruled_solver() -> Solver:
    solver = _own_solver(_ROWS)
    assert solver
    return solver


def _certifying_with_rows(problem: object, settings: object) -> Solver:
    """Of the engines that take capacities, only that for rules writes a proof."""
    certifying = ruled_solver().certifying
    assert certifying
    return certifying(problem, settings)


def _own_solver(features: Set[Hashable]) -> Solver | None:
    for engine in _OWN_ENGINES:
        if features <= engine.takes:
            module = import_module(f"coop.families.location.solvers.{engine.module}")
            return cast(Solver, getattr(module, engine.solver))
    return None

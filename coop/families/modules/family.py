"""Declares module allocation."""

from collections.abc import Mapping

from coop.families.modules.generate import GENERATORS, samples
from coop.families.modules.problem import ModuleAllocation
from coop.families.modules.reading import READER
from coop.families.modules.statement import ModulesStatement
from coop.protocol.contracts.family import Family, LowerBound, Solver


def _solver(problem: object) -> Solver:
    from coop.families.modules.solver import SOLVER

    return SOLVER


def _bounds() -> Mapping[str, LowerBound]:
    from coop.families.modules.bounds.catalogue import BOUNDS

    return BOUNDS


FAMILY = Family(
    subject="module allocation",
    problems=("module-allocation",),
    classes=(ModuleAllocation,),
    statement=ModulesStatement,
    solver=_solver,
    samples=lambda kind: samples(),
    reader=READER,
    generators=GENERATORS,
    writers={".sol": ModulesStatement.as_sol, ".opt": ModulesStatement.as_opt},
    bounds=_bounds,
)

"""Declares 0-1 programs."""

from coop.families.binary.generate import GENERATORS, samples
from coop.families.binary.problem import BinaryProgram
from coop.families.binary.reading import READER
from coop.families.binary.statement import BinaryStatement
from coop.protocol.contracts.family import Family, Solver


def _solver(problem: object) -> Solver:
    from coop.families.binary.solver import SOLVER

    return SOLVER


FAMILY = Family(
    subject="0-1 programs",
    problems=("binary",),
    classes=(BinaryProgram,),
    statement=BinaryStatement,
    solver=_solver,
    samples=lambda kind: samples(),
    reader=READER,
    generators=GENERATORS,
    writers={".sol": BinaryStatement.as_sol},
)

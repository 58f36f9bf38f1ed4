"""Declares generalized assignment."""

from coop.families.assignment.generate import GENERATORS, samples
from coop.families.assignment.problem import Assignment
from coop.families.assignment.reading.reader import READER
from coop.families.assignment.statement import AssignmentStatement
from coop.protocol.contracts.family import Family, Solver


def _solver(problem: object) -> Solver:
    from coop.families.assignment.solver import SOLVER

    return SOLVER


FAMILY = Family(
    subject="generalized assignment",
    problems=("gap",),
    classes=(Assignment,),
    statement=AssignmentStatement,
    solver=_solver,
    samples=lambda kind: samples(),
    reader=READER,
    generators=GENERATORS,
    writers={".opt": AssignmentStatement.as_opt},
)

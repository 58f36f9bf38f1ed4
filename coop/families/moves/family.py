"""Declares process moves."""

from coop.families.moves.generate import GENERATORS, samples
from coop.families.moves.problem import ProcessMoves
from coop.families.moves.reading import READER
from coop.families.moves.statement import MovesStatement
from coop.protocol.contracts.family import Family, Solver


def _solver(problem: object) -> Solver:
    from coop.families.moves.solver import SOLVER

    return SOLVER


FAMILY = Family(
    subject="process moves",
    problems=("process-moves",),
    classes=(ProcessMoves,),
    statement=MovesStatement,
    solver=_solver,
    samples=lambda kind: samples(),
    reader=READER,
    generators=GENERATORS,
)

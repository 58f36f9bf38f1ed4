"""The one place that picks an engine, from what the question has."""

from coop.families.location.model.problem import FacilityLocation
from coop.families.location.model.question import Question, as_question
from coop.protocol.contracts.family import Solver


def solver_for(problem: FacilityLocation | Question) -> Solver:
    from coop.families.location.solvers import capacitated, center, uncapacitated

    question = as_question(problem)
    if question.places.capacities is None:
        return center.SOLVER if question.kind == "p-center" else uncapacitated.SOLVER
    return capacitated.CENTER_SOLVER if question.kind == "p-center" else capacitated.SOLVER

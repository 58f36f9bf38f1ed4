"""Declares facility location and the planners' questions."""

from functools import partial
from typing import Any

from coop.families.location.answers.alternatives.ranking import ranked_plans
from coop.families.location.answers.capacities.plans import Kernels
from coop.families.location.answers.capacities.statement import CapacitatedStatement
from coop.families.location.answers.statement import LocationStatement
from coop.families.location.choice import ruled_solver, solver_for
from coop.families.location.generate import GENERATORS, samples_of
from coop.families.location.model.problem import FacilityLocation
from coop.families.location.model.question import KINDS, Question, as_question, has_flows, rephrased
from coop.families.location.reading.reader import READER
from coop.families.location.studies import STUDY
from coop.families.service.claims import Plan
from coop.protocol.answers.result import HIGHS
from coop.protocol.contracts.family import Family
from coop.protocol.data.arrays import Array


def _statement(problem: FacilityLocation | Question) -> LocationStatement:
    if has_flows(as_question(problem)):
        return CapacitatedStatement(problem, _solve_alone, _kernels)
    return LocationStatement(problem, _solve_alone)


def _solve_alone(question: Question, costless: bool = False) -> Array | None:
    from coop.families.location.engines.highs.agent import solve_alone

    return solve_alone(question, costless)


def _kernels() -> Kernels:
    from coop.families.location.solvers import capacitated

    return capacitated


def _for_count(problem: Any, p: int, earlier: Any) -> tuple[Question, Plan | None]:
    """The question with p sites, and a start grown from an earlier solution if that is feasible."""
    question = rephrased(as_question(problem), p=p)
    return question, None if earlier is None else _statement(question).grown(earlier)


FAMILY = Family(
    subject="sites and customers",
    problems=(*KINDS, "cflp"),
    classes=(FacilityLocation, Question),
    statement=_statement,
    solver=solver_for,
    engines={HIGHS: partial(solver_for, general=True)},
    samples=samples_of,
    further_solvers=lambda: [ruled_solver()],
    reader=READER,
    generators={**GENERATORS, "study": STUDY},
    writers={".opt": lambda statement, result: statement.as_opt(result)},
    ranked_plans=ranked_plans,
    for_count=_for_count,
)

"""The solver of p-center. It has the settings and the kernels of facility location."""

from dataclasses import replace
from functools import partial

import numpy as np

from coop.families.location.engines.center.dual import CenterDual
from coop.families.location.engines.center.model import CenterModel
from coop.families.location.heuristics.center import CenterPrimal
from coop.families.location.heuristics.first_plan import first_plan
from coop.families.location.model.flows import Flows, flows_in, objective_of, whole_amounts
from coop.families.location.model.growth import filled_up
from coop.families.location.model.problem import FacilityLocation, fits_a_table
from coop.families.location.model.question import Question, as_question
from coop.families.location.settings import DualSettings, TabuSettings
from coop.families.location.solvers.uncapacitated import load_kernels
from coop.families.service.greedy import greedy_assignment
from coop.protocol.contracts.family import Solver
from coop.protocol.data.arrays import Array
from coop.search.proof.journal import check_method
from coop.search.stopgap import stopgap


def _certifying(problem: object, settings: DualSettings) -> Solver:
    check_method(settings.method)
    return replace(SOLVER, dual=partial(CenterDual, certify=True))


def spread_out(problem: FacilityLocation) -> Array | None:
    """A greedy plan: sites near those who are worst off and, with capacities, an assignment."""
    is_open = filled_up(problem, problem.forced_open, problem.max_open)
    if problem.capacities is None:
        return is_open
    (demands, capacities), sites = whole_amounts(problem), np.flatnonzero(is_open)
    distances = problem.service_rows()[:, sites]
    usage = np.broadcast_to(demands[:, None], distances.shape)
    serving = greedy_assignment(distances, usage, capacities[sites])
    return None if serving is None else Flows.whole(is_open, sites[serving]).as_solution()


def _radius(problem: FacilityLocation, solution: Array) -> float:
    if problem.capacities is None:
        return problem.cost(solution)
    return objective_of(problem, flows_in(problem, solution))


def center_stopgap(problem: FacilityLocation | Question) -> Solver | None:
    """The solver that gives p-center a plan and a bound while the kernels compile.

    It serves with or without capacities. None if the problem is too large for it.
    """
    if not fits_a_table(as_question(problem).places):
        return None
    return stopgap(spread_out, lambda standard: CenterModel(standard).floor, _radius)


SOLVER = Solver(
    name="p-center",
    first_plan=first_plan,
    model=CenterModel,
    primal=CenterPrimal,
    primal_settings=TabuSettings,
    dual=CenterDual,
    dual_settings=DualSettings,
    load_kernels=load_kernels,
    uncompiled=center_stopgap,
    certifying=_certifying,
)

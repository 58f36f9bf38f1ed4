"""The solver of p-center. It has the settings and the kernels of facility location."""

from dataclasses import replace
from functools import partial

from coop.families.location.engines.center.dual import CenterDual
from coop.families.location.engines.center.model import CenterModel
from coop.families.location.heuristics.center import CenterPrimal
from coop.families.location.heuristics.first_plan import first_plan
from coop.families.location.settings import DualSettings, TabuSettings
from coop.families.location.solvers.uncapacitated import load_kernels
from coop.protocol.contracts.family import Solver
from coop.search.proof.journal import check_method


def _certifying(problem: object, settings: DualSettings) -> Solver:
    check_method(settings.method)
    return replace(SOLVER, dual=partial(CenterDual, certify=True))


SOLVER = Solver(
    name="p-center",
    first_plan=first_plan,
    model=CenterModel,
    primal=CenterPrimal,
    primal_settings=TabuSettings,
    dual=CenterDual,
    dual_settings=DualSettings,
    load_kernels=load_kernels,
    certifying=_certifying,
)

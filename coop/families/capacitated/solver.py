"""The solver of location with capacities: its model and its agents. Importing it loads numba."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from coop.families.capacitated.center import (
    CapacitatedCenterModel,
    CenterDual,
    CenterPrimal,
    least_radius,
)
from coop.families.capacitated.dual.agent import CapacitatedDual
from coop.families.capacitated.dual.node_loop import explore
from coop.families.capacitated.model import CapacitatedModel
from coop.families.capacitated.primal.agent import SiteTabu
from coop.families.capacitated.primal.estimates import estimate_openings
from coop.families.capacitated.primal.greedy import pour
from coop.families.capacitated.routing.transport import route
from coop.families.capacitated.settings import FlowSettings, SiteSettings
from coop.families.capacitated.solo import Outcome, overloaded_sites, search_alone
from coop.families.location.problem import FacilityLocation
from coop.families.location.questions.center import CenterProblem
from coop.protocol.arrays import Array
from coop.protocol.deadline import finish
from coop.protocol.family import Solver
from coop.protocol.messages import Lease
from coop.search.ejection.chains import new_table
from coop.search.ejection.tabu import new_tabu, search
from coop.search.jit import on_first_compilation
from coop.search.keeper import Keeper

__all__ = ["CENTER_SOLVER", "SOLVER", "best_flows", "overloaded_sites"]

# For single sourcing with the sites given: to assign the customers, and to improve an assignment.
_ROUTING_OPERATIONS = (5e9, 2e8)
_KERNELS: list[Any] = [estimate_openings, explore, pour, route, search]


def load_kernels(announce_compilation: Callable[[], None] = lambda: None) -> None:
    """Every problem has the same array types, so one step on a tiny one prepares for all."""
    if all(kernel.signatures for kernel in _KERNELS):
        return
    costs, rng = [[0, 9], [0, 9], [0, 1]], np.random.default_rng(0)
    problem = FacilityLocation(1, costs, capacities=5, demands=[2, 2, 1])
    with on_first_compilation(announce_compilation):
        lease = Lease(0, (CapacitatedModel(problem).root(),), budget=1, search="plunge")
        tabu = SiteTabu(problem, rng)
        list(tabu.step([])), list(tabu.step([]))
        list(CapacitatedDual(problem, rng).step([lease]))
        table = new_table(
            np.zeros((1, 1)), np.ones((1, 1), np.int64), np.ones(1, np.int64), np.zeros(1)
        )
        search(new_tabu(table, rng, tenure=1, chain_length=1), table, 0)


def best_flows(problem: FacilityLocation, start: Array | None = None) -> Outcome:
    """For sites that are all forced open or closed."""
    if isinstance(problem, CenterProblem):
        return finish(least_radius(problem))
    exact = not problem.single_source
    operations = math.inf if exact else _ROUTING_OPERATIONS[start is not None]
    return finish(search_alone(problem, operations, Keeper(), {}, start=start))


SOLVER = Solver(
    name="cflp",
    model=CapacitatedModel,
    primal=SiteTabu,
    primal_settings=SiteSettings,
    dual=CapacitatedDual,
    dual_settings=FlowSettings,
    load_kernels=load_kernels,
)
CENTER_SOLVER = replace(
    SOLVER,
    name="capacitated p-center",
    model=CapacitatedCenterModel,
    primal=CenterPrimal,
    dual=CenterDual,
)

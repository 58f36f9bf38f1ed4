"""The solver of location with capacities: its model and its agents. Importing it loads numba."""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from coop.families.location.engines.capacitated import solo
from coop.families.location.engines.capacitated.center import (
    CapacitatedCenterModel,
    CenterDual,
    least_radius,
)
from coop.families.location.engines.capacitated.dual.agent import CapacitatedDual
from coop.families.location.engines.capacitated.dual.explorer import explore
from coop.families.location.engines.capacitated.model import CapacitatedModel
from coop.families.location.engines.capacitated.solo import Outcome, search_alone
from coop.families.location.engines.capacitated.transportation.shortest_paths import route
from coop.families.location.heuristics.capacitated.center import CenterPrimal
from coop.families.location.heuristics.capacitated.estimates import estimate_openings
from coop.families.location.heuristics.capacitated.greedy import pour
from coop.families.location.heuristics.capacitated.tabu import SiteTabu
from coop.families.location.model.center import CenterProblem
from coop.families.location.model.problem import FacilityLocation
from coop.families.location.model.question import as_question
from coop.families.location.settings import FlowSettings, SiteSettings
from coop.protocol.contracts.agent import Agent, Model
from coop.protocol.contracts.family import Solver
from coop.protocol.data.arrays import Array, Bools
from coop.protocol.deadline import finish
from coop.protocol.wire.messages import Lease, Message
from coop.search.heuristics.ejection.chains import new_table
from coop.search.heuristics.ejection.tabu import new_tabu, search
from coop.search.incumbent import IncumbentStore
from coop.search.jit.kernels import on_first_compilation, without_compiling

# With the sites given: the most work to assign whole customers, and to improve on known flows.
_ASSIGNING_OPERATIONS, _IMPROVING_OPERATIONS = 5e9, 5e8
# Up to so many pairs, and so much work, running the kernels as Python beats compiling them.
_MOST_PLAIN_PAIRS, _PLAIN_OPERATIONS = 2000, 5e6
_KERNELS: list[Any] = [estimate_openings, explore, pour, route, search]


def load_kernels(announce_compilation: Callable[[], None] = lambda: None) -> None:
    """Every problem has the same array types, so one step on a tiny one prepares for all."""
    if _are_loaded():
        return
    costs, rng = [[0, 9], [0, 9], [0, 1]], np.random.default_rng(0)
    problem = FacilityLocation(1, costs, capacities=5, demands=[2, 2, 1])
    with on_first_compilation(announce_compilation):
        model = CapacitatedModel(problem)
        lease, tabu = Lease(0, (model.root(),), budget=1, search="plunge"), SiteTabu(model, rng)
        tabu.search()  # Its first step ends with the greedy plan.
        tabu.search()
        list(CapacitatedDual(model, rng).step([lease]))
        one = np.ones((1, 1), np.int64)
        table = new_table(np.zeros((1, 1)), one, one[0], np.zeros(1))
        search(new_tabu(table, rng, tenure=1, chain_length=1), table, 0)


def best_flows(problem: FacilityLocation, start: Array | None = None) -> Outcome:
    """For sites that are all forced open or closed."""

    def within(operations: float) -> Outcome:
        if isinstance(problem, CenterProblem):
            return finish(least_radius(problem, operations))
        return finish(search_alone(problem, operations, IncumbentStore(), {}, start=start))

    if _is_small(problem) and not _are_loaded():
        with without_compiling():
            if (outcome := within(_PLAIN_OPERATIONS)).proved:
                return outcome
    if start is not None:
        return within(_IMPROVING_OPERATIONS)
    return within(_ASSIGNING_OPERATIONS if problem.single_source else math.inf)


def overloaded_sites(problem: FacilityLocation) -> Bools | None:
    plain = _is_small(problem) and not _are_loaded()
    with without_compiling() if plain else contextlib.nullcontext():
        return solo.overloaded_sites(problem)


def _are_loaded() -> bool:
    return all(kernel.signatures for kernel in _KERNELS)


def _is_small(problem: FacilityLocation) -> bool:
    return problem.n_sites * problem.n_customers <= _MOST_PLAIN_PAIRS


class _PlainDual:
    """A dual agent whose kernels run as Python."""

    def __init__(self, dual: Callable[..., Any], *arguments: Any, **options: Any) -> None:
        self._agent = dual(*arguments, **options)

    @property
    def work(self) -> Any:
        return self._agent.work

    def step(self, inbox: Sequence[Message]) -> list[Message]:
        with without_compiling():
            return list(self._agent.step(inbox))


def _solver(
    name: str,
    model: Callable[[Any], Model],
    primal: Callable[..., Agent],
    dual: Callable[..., Agent],
) -> Solver:
    plain = Solver(
        name=name, model=model, dual=partial(_PlainDual, dual), dual_settings=FlowSettings
    )
    return replace(
        plain,
        dual=dual,
        primal=primal,
        primal_settings=SiteSettings,
        load_kernels=load_kernels,
        uncompiled=lambda problem: plain if _is_small(as_question(problem).places) else None,
    )


SOLVER = _solver("cflp", CapacitatedModel, SiteTabu, CapacitatedDual)
CENTER_SOLVER = _solver("capacitated p-center", CapacitatedCenterModel, CenterPrimal, CenterDual)

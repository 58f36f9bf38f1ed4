"""The solver of location with capacities: its model and its agents. Importing it loads numba."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from coop.families.location.engines.capacitated import center, solo
from coop.families.location.engines.capacitated.center import (
    CapacitatedCenterDual,
    CapacitatedCenterModel,
)
from coop.families.location.engines.capacitated.dual.agent import CapacitatedDual
from coop.families.location.engines.capacitated.dual.explorer import explore
from coop.families.location.engines.capacitated.model import CapacitatedModel
from coop.families.location.engines.capacitated.solo import Outcome
from coop.families.location.engines.capacitated.transportation.shortest_paths import route
from coop.families.location.engines.linear.agent import LinearDual
from coop.families.location.heuristics.capacitated.center import CapacitatedCenterPrimal
from coop.families.location.heuristics.capacitated.estimates import estimate_openings
from coop.families.location.heuristics.capacitated.greedy import pour
from coop.families.location.heuristics.capacitated.tabu import SiteTabu
from coop.families.location.model.problem import FacilityLocation, fits_a_table
from coop.families.location.model.question import Question, as_question
from coop.families.location.settings import FlowSettings, SiteSettings
from coop.families.location.solvers.center import center_stopgap, spread_out
from coop.protocol.contracts.family import Solver, is_compiled
from coop.protocol.data.arrays import Array, Bools
from coop.protocol.deadline import finish
from coop.protocol.wire.messages import Lease, Message
from coop.search.heuristics.ejection.chains import new_table
from coop.search.heuristics.ejection.tabu import new_tabu, search
from coop.search.jit.kernels import on_first_compilation, without_compiling

# With the sites given: the most work to assign whole customers, and to improve on known flows.
_ASSIGNING_OPERATIONS, _IMPROVING_OPERATIONS = 5e9, 5e8
# Up to so many pairs, and so much work, running the kernels as Python beats compiling them.
_MOST_PLAIN_PAIRS, _PLAIN_OPERATIONS = 2000, 5e6
_KERNELS: list[Any] = [estimate_openings, explore, pour, route, search]


def load_kernels(announce_compilation: Callable[[], None] = lambda: None) -> None:
    """Load or compile the kernels by a step on a tiny problem, whose array types all share."""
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
    """The best flows that limited work finds, where every site is forced open or closed.

    Without a `start`, and where customers may be shared, the work has no limit.
    """

    def within(operations: float) -> Outcome:
        return finish(center.best_flows(problem, operations, start))

    # To improve on known flows is never worth a wait for the compiler.
    settle = start is not None and not is_compiled(SOLVER)
    if settle or (_is_small(problem) and not _are_loaded()):
        with without_compiling():
            if (outcome := within(_PLAIN_OPERATIONS)).proved or settle:
                return outcome
    if start is not None:
        return within(_IMPROVING_OPERATIONS)
    return within(_ASSIGNING_OPERATIONS if problem.single_source else math.inf)


def overloaded_sites(problem: FacilityLocation) -> Bools | None:
    with contextlib.nullcontext() if is_compiled(SOLVER) else without_compiling():
        return solo.overloaded_sites(problem)


def _are_loaded() -> bool:
    return all(kernel.signatures for kernel in _KERNELS)


def _is_small(problem: FacilityLocation) -> bool:
    return problem.n_sites * problem.n_customers <= _MOST_PLAIN_PAIRS


def _uncompiled(problem: FacilityLocation | Question) -> Solver | None:
    plain = Solver(name="cflp", model=CapacitatedModel, dual=LinearDual)
    return plain if fits_a_table(as_question(problem).places) else None


SOLVER = Solver(
    name="cflp",
    model=CapacitatedModel,
    primal=SiteTabu,
    primal_settings=SiteSettings,
    dual=CapacitatedDual,
    dual_settings=FlowSettings,
    load_kernels=load_kernels,
    uncompiled=_uncompiled,
)


class _PlainCenterDual(CapacitatedCenterDual):
    """The dual agent of p-center, with its kernels run as Python."""

    def step(self, inbox: Sequence[Message]) -> Iterator[Message]:
        with without_compiling():
            return iter(list(super().step(inbox)))


_PLAIN_CENTER = Solver(
    name="capacitated p-center",
    first_plan=spread_out,
    model=CapacitatedCenterModel,
    dual=_PlainCenterDual,
)
CENTER_SOLVER = replace(
    SOLVER,
    name=_PLAIN_CENTER.name,
    model=CapacitatedCenterModel,
    primal=CapacitatedCenterPrimal,
    dual=CapacitatedCenterDual,
    uncompiled=lambda problem: (
        _PLAIN_CENTER if _is_small(as_question(problem).places) else center_stopgap(problem)
    ),
)

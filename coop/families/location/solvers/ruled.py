"""The solver of questions with rules: its model and its agents. Importing it loads numba."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from coop.families.location.engines.highs.agent import solve_alone
from coop.families.location.engines.ruled.agent import CertifyingDual, RuledDual
from coop.families.location.engines.ruled.bounder import Bounder
from coop.families.location.engines.ruled.bounding import bound_node
from coop.families.location.engines.ruled.center import RuledCenterDual, RuledCenterModel
from coop.families.location.engines.ruled.model import RuledModel
from coop.families.location.heuristics.neighbourhoods import Neighbourhoods
from coop.families.location.model.problem import FacilityLocation, fits_a_table
from coop.families.location.model.question import Question, as_question
from coop.families.location.settings import RuledSettings
from coop.families.location.solvers import capacitated
from coop.families.location.solvers.highs import without_kernels
from coop.protocol.contracts.family import Solver
from coop.protocol.deadline import finish
from coop.search.incumbent import Meter
from coop.search.jit.kernels import on_first_compilation
from coop.search.linear.program import load_bound_kernel, safe_bound

_KERNELS: list[Any] = [bound_node, safe_bound]


def load_kernels(announce_compilation: Callable[[], None] = lambda: None) -> None:
    """Load or compile the kernels on a tiny problem, whose array types all share."""
    if all(kernel.signatures for kernel in _KERNELS):
        return
    with on_first_compilation(announce_compilation):
        model = RuledModel(FacilityLocation([1, 1], [[0, 1], [1, 0]]))
        bounder = Bounder(model.instance, RuledSettings(), Meter())
        finish(bounder.bound(bounder.root(0, model.root().fixed), np.inf, iterations=1))
        load_bound_kernel()


def load_with_capacitated(announce_compilation: Callable[[], None] = lambda: None) -> None:
    load_kernels(announce_compilation)
    capacitated.load_kernels(announce_compilation)


def _uncompiled(problem: FacilityLocation | Question) -> Solver | None:
    question = as_question(problem)
    return without_kernels(question, SOLVER) if fits_a_table(question.places) else None


def certifying(problem: object, settings: object) -> Solver:
    """The solver whose dual agents write a proof. It serves for split demand without rules too."""
    model = partial(RuledModel, route=solve_alone, certifying=True)
    return replace(SOLVER, model=model, dual=CertifyingDual)


SOLVER = Solver(
    name="location with rules",
    tree="ruled",
    model=partial(RuledModel, route=solve_alone),
    primal=Neighbourhoods,
    dual=RuledDual,
    dual_settings=RuledSettings,
    load_kernels=load_kernels,
    uncompiled=_uncompiled,
    certifying=certifying,
)
CENTER_SOLVER = replace(
    SOLVER,
    name="p-center with rules",
    model=partial(RuledCenterModel, route=solve_alone),
    primal=None,
    dual=RuledCenterDual,
)
# With single sourcing, the engine for capacities assigns the customers to each choice of sites.
SINGLE_SOLVER = replace(SOLVER, load_kernels=load_with_capacitated)
SINGLE_CENTER_SOLVER = replace(CENTER_SOLVER, load_kernels=load_with_capacitated)

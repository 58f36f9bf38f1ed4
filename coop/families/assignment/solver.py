"""The solver of generalized assignment: its model and its agents. Importing it loads numba."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from coop.families.assignment.dual.agent import AssignmentDual
from coop.families.assignment.dual.explorer import explore
from coop.families.assignment.dual.obstacle import AssignmentObstacle
from coop.families.assignment.generate import samples
from coop.families.assignment.presolve.model import AssignmentModel
from coop.families.assignment.primal.agent import TabuAgent
from coop.families.assignment.problem import Assignment
from coop.families.assignment.settings import ChainSettings, RoundSettings
from coop.families.assignment.stopgap import STOPGAP
from coop.protocol.contracts.agent import Agent
from coop.protocol.contracts.family import Solver
from coop.protocol.wire.messages import Lease
from coop.search.heuristics.ejection.tabu import search
from coop.search.jit.kernels import on_first_compilation
from coop.search.proof.journal import check_method
from coop.search.resolution.agent import ResolutionAgent

_KERNELS: list[Any] = [explore, search]


def dual_agent(model: AssignmentModel, rng: np.random.Generator, **options: Any) -> Agent:
    settings = RoundSettings(**options)
    if settings.method == "resolution":
        return ResolutionAgent(AssignmentObstacle(model, settings), settings.nogoods)
    return AssignmentDual(model, rng, settings)


def _certifying(problem: Assignment, settings: RoundSettings) -> Solver:
    check_method(settings.method)
    return replace(SOLVER, dual=_certifying_dual)


def _certifying_dual(model: AssignmentModel, rng: np.random.Generator, **options: Any) -> Agent:
    return AssignmentDual(model, rng, RoundSettings(**options), certify=True)


def load_kernels(announce_compilation: Callable[[], None] = lambda: None) -> None:
    """Compile or load the kernels, by a step on a small problem: all have the same types."""
    if all(kernel.signatures for kernel in _KERNELS):
        return
    with on_first_compilation(announce_compilation):
        model, rng = AssignmentModel(samples()[0]), np.random.default_rng(0)
        list(TabuAgent(model, rng).step([]))
        list(dual_agent(model, rng).step([Lease(0, (model.root(),), 1, "plunge")]) or ())


SOLVER = Solver(
    name="gap",
    model=AssignmentModel,
    primal=TabuAgent,
    primal_settings=ChainSettings,
    dual=dual_agent,
    dual_settings=RoundSettings,
    load_kernels=load_kernels,
    uncompiled=lambda problem: STOPGAP,
    certifying=_certifying,
)

"""The solver of process moves: its model and its agents. Importing it loads numba."""

from collections.abc import Callable
from typing import Any

import numpy as np

from coop.families.moves.dual.agent import DeadlockDual
from coop.families.moves.dual.deadlocks import find_deadlock, new_finder
from coop.families.moves.dual.ordering import MOST_MOVES, OrderingDual
from coop.families.moves.model import MovesModel, moves_of
from coop.families.moves.primal.agent import AnnealingAgent
from coop.families.moves.primal.annealing import anneal
from coop.families.moves.problem import ProcessMoves
from coop.families.moves.settings import AnnealingSettings, DeadlockSettings
from coop.protocol.contracts.agent import Agent
from coop.protocol.contracts.family import Solver
from coop.protocol.data.rows import no_rows
from coop.search.jit.kernels import on_first_compilation
from coop.search.linear.cutting import find_violations
from coop.search.linear.program import load_bound_kernel, safe_bound

_KERNELS: list[Any] = [anneal, find_deadlock, find_violations, safe_bound]


def dual_agent(model: MovesModel, rng: np.random.Generator, **options: Any) -> Agent:
    settings = DeadlockSettings(**options)
    if settings.method == "ordering" and model.problem.moving.sum() <= MOST_MOVES:
        return OrderingDual(model)
    return DeadlockDual(model, rng)


def load_kernels(announce_compilation: Callable[[], None] = lambda: None) -> None:
    """Loads or compiles the kernels. All problems have the same array types, so any one will do."""
    if all(kernel.signatures for kernel in _KERNELS):
        return
    problem = ProcessMoves([1, 1], [1, 1], [0, 1], [1, 0])
    with on_first_compilation(announce_compilation):
        AnnealingAgent(MovesModel(problem), np.random.default_rng(0)).search()
        network = moves_of(problem)[1]
        find_deadlock(network, new_finder(network), np.arange(2), 1, 1, False)
        find_violations(no_rows(), np.zeros(0), np.zeros(0))
        load_bound_kernel()


SOLVER = Solver(
    name="process-moves",
    model=MovesModel,
    primal=AnnealingAgent,
    primal_settings=AnnealingSettings,
    dual=dual_agent,
    dual_settings=DeadlockSettings,
    load_kernels=load_kernels,
)

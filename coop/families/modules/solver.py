"""The solver of module allocation: its model and its agents. Importing it loads numba."""

from collections.abc import Callable
from typing import Any

import numpy as np

from coop.families.modules.dual.agent import ModulesDual
from coop.families.modules.dual.knapsack import list_subsets
from coop.families.modules.dual.stars import ascend_stars
from coop.families.modules.dual.subsets import ascend_subsets, reduce_costs
from coop.families.modules.generate import random_modules
from coop.families.modules.model import ModulesModel
from coop.families.modules.primal.agent import ShiftAgent
from coop.families.modules.primal.tabu import search, start_from
from coop.families.modules.settings import KnapsackSettings, ShiftSettings
from coop.protocol.contracts.family import Solver
from coop.protocol.deadline import finish
from coop.search.jit.kernels import on_first_compilation

_KERNELS: list[Any] = [start_from, search, ascend_stars, list_subsets, reduce_costs, ascend_subsets]


def load_kernels(announce_compilation: Callable[[], None] = lambda: None) -> None:
    """Loads or compiles the kernels. All problems have the same array types, so any one will do."""
    if all(kernel.signatures for kernel in _KERNELS):
        return
    model, rng = ModulesModel(random_modules(0, 6, 2)), np.random.default_rng(0)
    with on_first_compilation(announce_compilation):
        ShiftAgent(model, rng).search()
        agent = ModulesDual(model, rng, polish=False)
        finish(agent.expand(agent.as_node(model.root())))


SOLVER = Solver(
    name="module-allocation",
    model=ModulesModel,
    primal=ShiftAgent,
    primal_settings=ShiftSettings,
    dual=ModulesDual,
    dual_settings=KnapsackSettings,
    load_kernels=load_kernels,
)

"""Registers facility location."""

from collections.abc import Callable
from typing import Any

import numpy as np

from coop.location.ascent import ascend
from coop.location.dual import DualAgent
from coop.location.model import LocationModel, instance_of
from coop.location.moves import rebuild
from coop.location.obstacle import LocationObstacle
from coop.location.primal import TabuAgent
from coop.location.problem import FacilityLocation
from coop.location.reduction import price_root
from coop.location.relaxation import new_relaxation
from coop.location.rounding import spread_out
from coop.location.settings import DualSettings, TabuSettings
from coop.location.tabu import search
from coop.location.tree import explore
from coop.location.weighting import find_cover, new_weighting
from coop.protocol.agent import Agent
from coop.protocol.family import Family
from coop.protocol.messages import Lease
from coop.search.jit import on_first_compilation
from coop.search.resolution_agent import ResolutionAgent

_KERNELS: list[Any] = [ascend, explore, find_cover, rebuild, search]


def dual_agent(problem: FacilityLocation, rng: np.random.Generator, **options: Any) -> Agent:
    settings = DualSettings(**options)
    if settings.method == "resolution":
        return ResolutionAgent(LocationObstacle(problem, rng, settings), settings.nogoods)
    return DualAgent(problem, rng, **options)


def load_kernels(announce_compilation: Callable[[], None] = lambda: None) -> None:
    """Every problem has the same array types, so one step on a tiny one prepares for all."""
    if all(kernel.signatures for kernel in _KERNELS):
        return
    problem, rng = FacilityLocation([1, 1], [[0, 2], [2, 0]]), np.random.default_rng(0)
    lease = Lease(0, (LocationModel(problem).root(),), budget=1, search="plunge")
    with on_first_compilation(announce_compilation):
        list(TabuAgent(problem, rng, patience=1).step([]))
        dual = DualAgent(problem, rng)
        list(dual.step([lease]))
        instance = instance_of(problem)
        price_root(new_relaxation(2, 2), instance, instance.fixed.copy(), np.zeros(2))
        spread_out(instance, np.ones(2, np.float32), np.zeros(2), rng)
        find_cover(new_weighting(instance, rng), instance, instance.fixed.copy(), 1, 0)


FAMILY = Family(
    name="uflp",
    model=LocationModel,
    primal=TabuAgent,
    primal_settings=TabuSettings,
    dual=dual_agent,
    dual_settings=DualSettings,
    load_kernels=load_kernels,
)

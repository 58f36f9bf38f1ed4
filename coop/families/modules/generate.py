"""Seeded random module allocations."""

import json
import math

import numpy as np

from coop.families.modules.cedric import write_cedric
from coop.families.modules.problem import ModuleAllocation
from coop.families.service.options import PROCESSOR_COUNT
from coop.protocol.contracts.family import Generator, Option
from coop.protocol.errors import InputError

FORMAT, VERSION = "coop-modules", 1
# The greatest execution cost, and the greatest communication cost.
_CONFIGURATIONS = {1: (100, 100), 2: (10, 100), 3: (100, 10), 4: (0, 100)}
_MOST = 2000  # modules, or processors
_OPTIONS = (
    Option("modules", int, "N", "For module-allocation: by default 20."),
    PROCESSOR_COUNT,
    Option("configuration", int, "N", "For module-allocation: the paper's, from 1 to 4."),
    Option("density", float, "SHARE", "For module-allocation: of the pairs that communicate."),
)


def random_modules(
    seed: int, modules: int = 20, processors: int = 5, configuration: int = 1, density: float = 1
) -> ModuleAllocation:
    """An instance drawn as Elloumi, Roupin and Soutif do. Their densities are 1 and 0.5."""
    if configuration not in _CONFIGURATIONS:
        raise InputError(f"--configuration must be 1, 2, 3 or 4, not {configuration}")
    if not 0 <= density <= 1:
        raise InputError(f"--density must be from 0 to 1, not {density:g}")
    if max(modules, processors) > _MOST:
        raise InputError(f"the limits are {_MOST:,} modules and {_MOST:,} processors")
    rng, (execution, communication) = np.random.default_rng(seed), _CONFIGURATIONS[configuration]
    costs = rng.integers(0, execution, (modules, processors), endpoint=True)
    links = rng.integers(0, communication, (modules, modules), endpoint=True)
    links = np.triu(links * (rng.random(links.shape) < density), 1)
    sizes = rng.integers(1, 10, modules, endpoint=True)
    least = math.ceil(sizes.sum() / processors)
    most = max(2 * sizes.sum() // processors, least)
    capacities = rng.integers(least, most, processors, endpoint=True)
    return ModuleAllocation(costs, links + links.T, sizes, capacities)


def samples() -> list[ModuleAllocation]:
    """Small and feasible, with between them every feature that an agent can meet."""
    costs = np.array([[0.5, np.inf, -1], [2, 0, 1], [1, 1, 1]])
    links = [[0, 1.5, 0], [1.5, 0, 0.25], [0, 0.25, 0]]
    return [
        random_modules(0, 9, 3),
        ModuleAllocation(costs, links, [0.1, 0.2, 0], [0.3, np.inf, 0.1]),
        ModuleAllocation(None, np.ones((5, 5)), np.ones(5), [2, 2, 2]),
        ModuleAllocation([[1]], [[0]], [1], [1]),
    ]


def _write(problem: ModuleAllocation, suffix: str, title: str) -> bytes:
    if suffix == ".npz":
        raise InputError("module allocation is written as .json or as text")
    if suffix != ".json":
        return write_cedric(problem).encode()
    names = "execution_costs", "communication_costs", "sizes", "capacities"
    lists = {name: getattr(problem, name).astype(int).tolist() for name in names}
    return json.dumps({"format": FORMAT, "version": VERSION, **lists}).encode() + b"\n"


GENERATORS = {"module-allocation": Generator(random_modules, _OPTIONS, _write)}

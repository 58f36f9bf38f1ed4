"""Looks for good solutions in a *core problem*: one restricted to the most promising sites."""

from collections.abc import Callable

import numpy as np

from coop.families.location.engines.uncapacitated.presolve.instance import lay_out
from coop.families.location.engines.uncapacitated.root.settling import solve_whole
from coop.families.location.engines.uncapacitated.tree.explorer import Explorer
from coop.families.location.model.problem import FacilityLocation
from coop.families.location.settings import DualSettings
from coop.protocol.data.arrays import Bools
from coop.protocol.deadline import Resumable
from coop.search.incumbent import Meter

# Good solutions are wanted soon, more than a proof.
_SETTINGS = DualSettings(root_iterations=200, split=False)
_LISTING_OPERATIONS = 100  # per listed pair
_PYTHON_OPERATIONS = 1_000_000  # of setting up a search


def search_core(
    core: FacilityLocation,
    start: Bools | None,
    offer: Callable[[Bools], object],
    rng: np.random.Generator,
    meter: Meter,
    most_work: float,
) -> Resumable[Explorer]:
    """Search a core problem, offering each better solution. Returns the search as it was left."""
    instance = yield from lay_out(core)
    yield from meter.spend(_LISTING_OPERATIONS * len(instance.by_site.costs) + _PYTHON_OPERATIONS)
    explorer = Explorer(core, instance, rng, _SETTINGS)
    steps, spent = _steps(explorer, start), 0
    while spent < most_work and next(steps, "over") != "over":
        if found := explorer.improvement():
            offer(found.solution)
        yield from meter.spend(explorer.operations - spent)
        spent = explorer.operations
    return explorer


def _steps(explorer: Explorer, start: Bools | None) -> Resumable[None]:
    if start is not None:
        yield from explorer.descend(start, explorer.instance.fixed)
        yield
    yield from solve_whole(explorer)

"""Registers facility location."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from coop.location import feasibility, validation
from coop.location.ascent import ascend
from coop.location.dual import DualAgent
from coop.location.generate import samples
from coop.location.model import LocationModel, instance_of
from coop.location.moves import rebuild
from coop.location.primal import TabuAgent
from coop.location.problem import FacilityLocation, Site, fingerprint, labels
from coop.location.reduction import price_root
from coop.location.relaxation import new_relaxation
from coop.location.rounding import spread_out
from coop.location.settings import DualSettings, TabuSettings
from coop.location.tabu import search
from coop.location.tree import explore
from coop.protocol.arrays import Bools
from coop.protocol.errors import InputError
from coop.protocol.family import Family
from coop.protocol.messages import Lease
from coop.search.jit import on_first_compilation

_KERNELS: list[Any] = [ascend, explore, rebuild, search]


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


def read_start(problem: FacilityLocation, start: Iterable[Site]) -> Bools:
    mask = validation.site_mask("start", start, problem.n_sites, problem.site_names)
    try:
        problem.cost(mask)
    except InputError as error:
        raise InputError(f"start is not feasible: {error}") from None
    return mask


def describe(problem: FacilityLocation, mask: Bools) -> dict[str, Any]:
    sites, serving = np.flatnonzero(mask), problem._table.nearest(mask)[0]
    return {
        "open": labels(sites, problem.site_names),
        "assignment": labels(serving, problem.site_names),
        "customers": list(problem.customer_names) if problem.customer_names else None,
    }


FAMILY = Family(
    name="uflp",
    fingerprint=fingerprint,
    cost=FacilityLocation.cost,
    model=LocationModel,
    primal=TabuAgent,
    primal_settings=TabuSettings,
    dual=DualAgent,
    dual_settings=DualSettings,
    samples=samples,
    load_kernels=load_kernels,
    evident_conflict=feasibility.evident_conflict,
    proved_conflict=feasibility.too_few_sites,
    read_start=read_start,
    describe=describe,
)

"""Registers facility location."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from coop.location import feasibility, validation
from coop.location.dual import DualAgent
from coop.location.model import LocationModel
from coop.location.primal import TabuAgent
from coop.location.problem import FacilityLocation, Site, labels
from coop.location.settings import DualSettings, TabuSettings
from coop.protocol.arrays import Bools
from coop.protocol.errors import InputError
from coop.protocol.family import Family
from coop.protocol.messages import Lease
from coop.search.jit import on_first_compilation


def load_kernels(announce_compilation: Callable[[], None]) -> None:
    """Every problem has the same array types, so one step on a tiny one prepares for all."""
    problem, rng = FacilityLocation([1, 1], [[0, 2], [2, 0]]), np.random.default_rng(0)
    lease = Lease(0, (LocationModel(problem).root(),), budget=1, search="plunge")
    with on_first_compilation(announce_compilation):
        list(TabuAgent(problem, rng, patience=1).step([]))
        list(DualAgent(problem, rng).step([lease]))


def read_start(problem: FacilityLocation, start: Iterable[Site]) -> Bools:
    mask = validation.site_mask("start", start, problem.n_sites, problem.site_names)
    try:
        problem.cost(mask)
    except InputError as error:
        raise InputError(f"start is not feasible: {error}") from None
    return mask


def describe(problem: FacilityLocation, mask: Bools) -> dict[str, Any]:
    sites = np.flatnonzero(mask)
    serving = sites[problem.service_costs[:, sites].argmin(axis=1)]
    return {
        "open": labels(sites, problem.site_names),
        "assignment": labels(serving, problem.site_names),
        "customers": list(problem.customer_names) if problem.customer_names else None,
    }


FAMILY = Family(
    name="uflp",
    model=LocationModel,
    primal=TabuAgent,
    primal_name="tabu",
    primal_settings=TabuSettings,
    dual=DualAgent,
    dual_settings=DualSettings,
    load_kernels=load_kernels,
    evident_conflict=feasibility.evident_conflict,
    proved_conflict=feasibility.too_few_sites,
    read_start=read_start,
    describe=describe,
)

"""How long after its time limit each family and question ends, at ten times its usual size."""

import itertools
import re
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

import coop
from benchmarks.measure import heading, row
from benchmarks.moves import cluster
from coop.api.families import solver_of
from coop.families.assignment.generate import classic
from coop.families.binary.generate import projects
from coop.families.location.generate import koerkel_ghosh

_RADII = {"uflp": None, "p-median": None, "p-center": None, "max-cover": 80, "set-cover": 250}


def overruns(match: str, limits: Sequence[float]) -> Iterator[str]:
    yield heading("Seconds past a limit of", *(f"{limit:g} s" for limit in limits))
    for name, make in _problems():
        if re.search(match, name):
            solver_of(problem := make()).load_kernels()
            yield row(name, *(f"{_overrun(problem, limit):.2f}" for limit in limits))


def _overrun(problem: object, limit: float) -> float:
    began = time.perf_counter()
    coop.solve(problem, time_limit=limit)
    return max(time.perf_counter() - began - limit, 0)


def _problems() -> Iterator[tuple[str, Callable[[], object]]]:
    for kind in _RADII:
        yield f"{kind}, 50,000 x 2,000", partial(_question, kind, 50_000, 2000, None)
        yield f"{kind}, 5,000 x 1,000", partial(_question, kind, 5000, 1000, None)
        for sourcing, needed in itertools.product(("split", "single source"), (50, 330)):
            name = f"{kind}, 5,000 x 1,000, {sourcing}, {needed} sites needed"
            yield name, partial(_question, kind, 5000, 1000, sourcing, needed)
    yield "uflp, random costs, 2,500 x 2,500", partial(koerkel_ghosh, 2500, 2500, 0, variant="b")
    yield "gap, 16,000 x 80", partial(classic, 80, 16_000, 0, variant="d")
    yield "binary, 20,000 variables", partial(projects, 0, 20_000, 50)
    yield "process-moves, 1,000 hosts", partial(cluster, 1000, 20, 0.98)
    yield "process-moves, 10,000 hosts", partial(cluster, 10_000, 5, 0.9)
    yield "module-allocation, 1,400 x 50", partial(_allocation, 1400, 50)
    yield "module-allocation, 5,000 x 200", partial(_allocation, 5000, 200)
    yield "module-allocation, 20,000 x 500", partial(_allocation, 20_000, 500)


def _question(
    kind: str, customers: int, sites: int, sourcing: str | None, needed: int = 50
) -> coop.Question:
    """With capacities, about `needed` sites can hold all the demand."""
    rng = np.random.default_rng(0)
    demands = rng.integers(1, 100, customers)
    capacities = np.rint(demands.sum() / needed * rng.uniform(0.75, 1.25, sites))
    places = coop.FacilityLocation(
        rng.integers(20_000, 40_000, sites),
        coop.Distances(rng.uniform(0, 1000, (customers, 2)), rng.uniform(0, 1000, (sites, 2))),
        weights=demands,
        capacities=capacities if sourcing else None,
        single_source=sourcing == "single source",
    )
    p = None if kind in ("uflp", "set-cover") else needed + needed // 5
    return coop.Question(places, kind, p=p, radius=_RADII[kind])


def _allocation(modules: int, processors: int) -> coop.ModuleAllocation:
    from scipy import sparse

    rng, links = np.random.default_rng(0), 5 * modules
    ends, sizes = tuple(rng.integers(modules, size=(2, links))), rng.integers(1, 10, modules)
    traffic = sparse.coo_array((rng.integers(1, 100, links), ends), shape=(modules, modules))
    capacities = np.full(processors, 1.3 * sizes.sum() // processors)
    costs = rng.integers(0, 100, (modules, processors))
    return coop.ModuleAllocation(costs, traffic + traffic.T, sizes, capacities)

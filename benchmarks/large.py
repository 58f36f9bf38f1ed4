"""Instances beyond HiGHS's reach: time, gap and memory, and how set-up scales."""

import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from scipy.sparse import coo_array

import coop
from benchmarks.cases import Case, scattered, unit_square
from benchmarks.measure import heading, in_processes, row, solve_with_coop, warm_up
from coop.families.location.engines.uncapacitated.presolve.instance import build_instance


def large(
    cases: Sequence[Case], time_limit: float, gap: float, workers: int, jobs: int
) -> Iterator[str]:
    yield heading(
        "Instance", "Seconds", "Gap", "Above the published value", "Peak MB", "First plan, s"
    )
    tasks = (
        partial(solve_with_coop, case, time_limit=time_limit, gap=gap, workers=workers)
        for case in cases
    )
    for case, run in zip(cases, in_processes(tasks, jobs), strict=True):
        if case.value is not None and run.contradicts(case.value, case.rounding):
            raise SystemExit(f"{case.name}: the result contradicts the published value")
        published = case.value or case.best_known
        above = "" if published is None else f"{run.objective / published - 1:.3%}"
        closeness = "proved" if run.proved else f"{run.gap:.3%}"
        yield row(
            case.name,
            f"{run.seconds:.3g}",
            closeness,
            above,
            f"{run.peak_mb:,.0f}",
            f"{run.first_plan:.2g}",
        )


def _sparse(customers: int) -> coop.FacilityLocation:
    rng, sites = np.random.default_rng(0), customers // 10
    rows = np.repeat(np.arange(customers), 20)
    columns = (rows // 10 + np.tile(np.arange(20), customers)) % sites
    return coop.FacilityLocation(9, coo_array((rng.random(len(rows)), (rows, columns))))


# Each pair has ten times as many pairs in the second as in the first.
_SCALED = {
    "Full table, 1,000 to 3,162 square": (
        partial(unit_square, 1000, 100),
        partial(unit_square, 3162, 100),
    ),
    "Sparse, 0.4 to 4 million pairs": (partial(_sparse, 20_000), partial(_sparse, 200_000)),
    "Coordinates, 5,000 to 50,000 by 2,000": (
        partial(scattered, 5000, 2000, 1),
        partial(scattered, 50_000, 2000, 10),
    ),
}


def scaling() -> Iterator[str]:
    yield heading("Set-up", "Seconds", "Growth", "Peak MB", "Growth")
    for name, sizes in _SCALED.items():
        (fast, small), (slow, big) = in_processes(partial(_set_up, load) for load in sizes)
        time_cells = f"{fast:.2f}, {slow:.2f}", f"{slow / fast:.1f}"
        yield row(name, *time_cells, f"{small:,.0f}, {big:,.0f}", f"{big / small:.1f}")


def _set_up(load: Callable[[], coop.FacilityLocation]) -> tuple[float, float]:
    warm_up()
    problem, began = load(), time.perf_counter()
    build_instance(problem)
    seconds = time.perf_counter() - began
    tracemalloc.start()  # It slows allocation, hence a second pass.
    build_instance(problem)
    return seconds, tracemalloc.get_traced_memory()[1] / 2**20

"""Taking measurements, each in a process of its own, and writing them down."""

import importlib
import math
import multiprocessing
import resource
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from typing import Any, TypeVar

import coop
from benchmarks.cases import Case, read_study
from coop.families.assignment.generate import classic
from coop.families.binary.generate import projects
from coop.families.location.generate import cornuejols, koerkel_ghosh
from coop.families.location.model.question import has_rules
from coop.families.modules.generate import random_modules
from coop.families.moves.generate import tight

Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Measurement:
    """A maximum is negated."""

    seconds: float
    proved: bool
    objective: float
    bound: float
    stats: dict[str, Any] = field(default_factory=dict)
    peak_mb: float = 0.0
    history: Sequence[tuple[float, float]] = ()  # times and objectives; inf before the first plan

    @property
    def first_plan(self) -> float:
        return next((when for when, cost in self.history if cost < math.inf), math.inf)

    @property
    def gap(self) -> float:
        return (self.objective - self.bound) / abs(self.objective or 1)

    def contradicts(self, optimum: float, rounding: float = 0) -> bool:
        """Published real values are rounded, and HiGHS has tolerances."""
        slack = max(1e-6 * abs(optimum), rounding)
        slack = min(slack, 0.5) if optimum.is_integer() and self.objective.is_integer() else slack
        return self.bound > optimum + slack or self.objective < optimum - slack

    def __str__(self) -> str:
        return f"{'' if self.proved else '> '}{self.seconds:.3g}"


def solve_with_coop(case: Case, **options: Any) -> Measurement:
    """On one thread unless told otherwise. Reading and loading the kernels are not timed."""
    warm_up(problem := case.load())
    options.setdefault("workers", 1)
    result = coop.solve(problem, **options)
    sign = -1 if result.sense == "maximise" else 1
    return Measurement(
        seconds=result.seconds,
        proved=result.status == "optimal",
        objective=math.inf if result.objective is None else sign * result.objective,
        bound=-math.inf if result.bound is None else sign * result.bound,
        stats=result.stats,
        peak_mb=peak_mb(),
        history=[
            (when, math.inf if found is None else sign * found) for when, found, _ in result.history
        ],
    )


def warm_up(coming: object = None) -> None:
    problems: list[object] = [koerkel_ghosh(30, 30, 0, variant="b"), classic(3, 15, 0)]
    if isinstance(coming, coop.FacilityLocation) and coming.capacities is not None:
        problems = [cornuejols(10, 30, 0, single_source=coming.single_source)]
    if isinstance(coming, coop.BinaryProgram):
        problems = [projects(0, 18, 2)]
    if isinstance(coming, coop.ProcessMoves):
        problems = [tight(0, 6)]
    if isinstance(coming, coop.ModuleAllocation):
        problems = [random_modules(0, 8, 3)]
    if isinstance(coming, coop.Question):  # Libraries that are loaded when first needed.
        importlib.import_module("scipy.spatial")
        problems += [read_study(0, "sizes", 20, 5)] if has_rules(coming) else []
    importlib.import_module("highspy")
    for problem in problems:
        coop.solve(problem, workers=1)


def peak_mb() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**20


def in_processes(
    tasks: Iterable[Callable[[], Outcome]], jobs: int = 1, warm: bool = True
) -> Iterator[Outcome]:
    """In order, as they finish."""
    if warm:
        warm_up()  # Compile once, not in every process.
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(jobs, mp_context=context, max_tasks_per_child=1) as pool:
        for future in [pool.submit(task) for task in tasks]:
            yield future.result()


def geometric_mean(values: Sequence[float]) -> float:
    return math.exp(sum(map(math.log, values)) / len(values))


def heading(*columns: str) -> str:
    """Of a Markdown table whose first column is text and the rest numbers."""
    return row(*columns) + "\n|---" + "|--:" * (len(columns) - 1) + "|"


def row(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"

"""What each technique is worth: the defaults against one change at a time."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from benchmarks.cases import Case
from benchmarks.measure import (
    Measurement,
    geometric_mean,
    heading,
    in_processes,
    row,
    solve_with_coop,
)

VARIANTS: dict[str, object] = {
    "Defaults": None,
    "No primal agent": {"tabu": False},
    "No primal agent, no polishing": {"tabu": False, "dual": {"polish": False}},
    "No polishing": {"dual": {"polish": False}},
    "No incumbents to the primal agent": {"messages": {"incumbents": False}},
    "No partial solutions": {"messages": {"partial_solutions": False}},
    "No guiding solutions": {"messages": {"guiding_solutions": False}},
    "No cache": {"dual": {"cache": 0}},
    "With count branching (survey)": {"dual": {"count_survey": True}},
    "With count tightening": {"dual": {"count_tightening": True}},
    "Branching on least reduced cost": {"dual": {"branching": "reduced-cost"}},
    "Depth-first": {"tree": {"search": "depth-first"}},
    "configs/thesis.toml": Path(__file__).parents[1] / "configs" / "thesis.toml",
}


def ablation(cases: Sequence[Case], time_limit: float, jobs: int) -> Iterator[str]:
    """Geometric means, relative to the defaults. A time-out counts as it stands."""
    yield heading("Variant", "Time", "Evaluations", "Proved")
    tasks = (partial(_run_all, cases, config, time_limit) for config in VARIANTS.values())
    defaults: list[Measurement] = []
    for name, runs in zip(VARIANTS, in_processes(tasks, jobs), strict=True):
        defaults = defaults or runs
        pairs = list(zip(runs, defaults, strict=True))
        if any(base.proved and run.contradicts(base.objective) for run, base in pairs):
            raise SystemExit(f"{name}: the values disagree with the defaults'")
        time = geometric_mean([run.seconds / base.seconds for run, base in pairs])
        work = geometric_mean([_evaluations(run) / _evaluations(base) for run, base in pairs])
        yield row(
            name, f"{time:.2f}", f"{work:.2f}", f"{sum(r.proved for r in runs)} of {len(runs)}"
        )


def _run_all(cases: Sequence[Case], config: object, time_limit: float) -> list[Measurement]:
    return [solve_with_coop(case, config=config, time_limit=time_limit) for case in cases]


def _evaluations(run: Measurement) -> int:
    return max(int(run.stats["evaluations"]), 1)


def resolution(cases: Sequence[Case], time_limit: float, jobs: int) -> Iterator[str]:
    yield heading(
        "Instance", "Branch-and-bound s", "Nodes", "Resolution s", "Steps", "Recycled", "Ratio"
    )
    configs = None, Path(__file__).parents[1] / "configs" / "resolution.toml"
    tasks = (
        partial(solve_with_coop, case, config=c, time_limit=time_limit)
        for case in cases
        for c in configs
    )
    runs = in_processes(tasks, jobs)
    for case, tree, search in zip(cases, runs, runs, strict=True):
        if case.value is not None and search.contradicts(case.value):
            raise SystemExit(f"The values disagree on: {case.name}")
        work = (f"{search.stats.get(counter, 0):,}" for counter in ("nodes", "recycled"))
        yield row(
            case.name,
            tree,
            f"{tree.stats['nodes']:,}",
            search,
            *work,
            f"{search.seconds / tree.seconds:,.1f}",
        )

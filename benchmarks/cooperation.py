"""What the primal agent is worth: to the time of a proof, and to the plans along the way."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial

from benchmarks.cases import Case
from benchmarks.measure import (
    Measurement,
    geometric_mean,
    heading,
    in_processes,
    row,
    solve_with_coop,
)


def cooperation(cases: Sequence[Case], time_limit: float, workers: int, jobs: int) -> Iterator[str]:
    """Each figure is with the primal agent, and then without."""
    yield heading("Instance", "Seconds", "First plan, s", "Primal integral, ms", "Ratio")
    tasks = (
        partial(solve_with_coop, case, time_limit=time_limit, workers=workers, tabu=tabu)
        for case in cases
        for tabu in (True, False)
    )
    runs, times, ratios = in_processes(tasks, jobs), [], []
    for case, *pair in zip(cases, runs, runs, strict=True):
        best = min(run.objective for run in pair)
        integrals = [primal_integral(run, best) for run in pair]
        ratios.append(max(integrals[0], 1e-6) / max(integrals[1], 1e-6))
        if all(run.proved for run in pair):
            times.append(pair[0].seconds / pair[1].seconds)
        yield row(
            case.name,
            ", ".join(map(str, pair)),
            ", ".join(f"{run.first_plan:.2g}" for run in pair),
            ", ".join(f"{1000 * integral:.3g}" for integral in integrals),
            f"{ratios[-1]:.2f}",
        )
    yield f"\nGeometric means with it over without: {geometric_mean(ratios):.2f} for the integral"
    yield (
        f"and {geometric_mean(times):.2f} for the {len(times)} proofs." if times else "(no proofs)."
    )


def primal_integral(run: Measurement, best: float) -> float:
    """Of the incumbent's distance from the best, as a share, which is 1 while there is none.

    It counts from the first plan or the end of presolve, before which the agents play no part.
    """
    moments = itertools.pairwise([*run.history, (run.seconds, best)])
    return sum(
        (until - since) * (1 if cost == math.inf else (cost - best) / max(abs(cost), abs(best), 1))
        for (since, cost), (until, _) in moments
    )

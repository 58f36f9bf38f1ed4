"""Process moves: the paper's experiment beside CP-SAT, its root bounds, and large clusters."""

import json
import math
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np

import coop
from benchmarks.cases import Case
from benchmarks.measure import (
    Measurement,
    geometric_mean,
    heading,
    in_processes,
    row,
    solve_with_coop,
)
from coop.api.families import statement_of
from coop.families.moves.dual.ordering import OrderingDual
from coop.families.moves.generate import tight
from coop.families.moves.model import MovesModel
from coop.protocol.deadline import finish

_TABLE_2 = {15: 0.07, 20: 0.33, 25: 0.08}  # the root bound's mean distance, in percent

Pair = tuple[int, Measurement, float]  # the moves, our run, and CP-SAT's seconds


def experiment(sizes: range, seeds: int, time_limit: float, jobs: int) -> Iterator[str]:
    """Geometric means of the times. A time-out counts as it stands."""
    yield heading(
        "Processors", "Moves", "coop proved", "coop s", "Longest", "CP-SAT s", "Longest", "Ratio"
    )
    tasks, everything = (partial(_both, size, seeds, time_limit) for size in sizes), []
    for size, pairs in zip(sizes, in_processes(tasks, jobs, warm=False), strict=True):
        everything += pairs
        yield _line(size, pairs)
    yield _line("All", everything)


def _line(name: object, pairs: list[Pair]) -> str:
    sides = [run.seconds for _, run, _ in pairs], [seconds for _, _, seconds in pairs]
    proved = f"{sum(run.proved for _, run, _ in pairs)} of {len(pairs)}"
    times = (f"{value:.2g}" for side in sides for value in (geometric_mean(side), max(side)))
    ratio = geometric_mean(sides[1]) / geometric_mean(sides[0])
    return row(name, f"{fmean(pair[0] for pair in pairs):.0f}", proved, *times, f"{ratio:.1f}")


def _both(processors: int, seeds: int, time_limit: float) -> list[Pair]:
    problems = [tight(seed, processors) for seed in range(seeds)]
    ours = [_solve(problem, time_limit) for problem in problems]
    fields = ("capacities", "sizes", "initial", "final", "costs")
    given = [
        {name: getattr(each, name).astype(int).tolist() for name in fields} for each in problems
    ]
    command = [sys.executable, str(Path(__file__).with_name("cp_sat.py")), str(time_limit)]
    theirs = json.loads(subprocess.check_output(command, input=json.dumps(given), text=True))
    for run, (_, objective, bound) in zip(ours, theirs, strict=True):
        if run.bound > objective or run.objective < bound:
            raise SystemExit(f"The values disagree on {processors} processors")
    return [(int(a.moving.sum()), b, c[0]) for a, b, c in zip(problems, ours, theirs, strict=True)]


def _solve(problem: coop.ProcessMoves, time_limit: float) -> Measurement:
    return solve_with_coop(Case("", "process-moves", lambda: problem), time_limit=time_limit)


def root_bounds(seeds: int, jobs: int) -> Iterator[str]:
    """The distance is (optimum - bound) / (cost of interrupting all - optimum)."""
    yield heading("Processors", "Moves", "Distance of the root bound", "In the paper")
    tasks = (partial(_root_distance, size, seed) for size in _TABLE_2 for seed in range(seeds))
    runs = in_processes(tasks, jobs, warm=False)
    for size, printed in _TABLE_2.items():
        moves, distances = zip(*(next(runs) for _ in range(seeds)), strict=True)
        yield row(size, f"{fmean(moves):.0f}", f"{fmean(distances):.2%}", f"{printed:.2f}%")


def _root_distance(processors: int, seed: int) -> tuple[int, float]:
    problem = tight(seed, processors)
    optimum, agent = coop.solve(problem).objective or 0, OrderingDual(MovesModel(problem))
    finish(agent.expand(root := agent.as_node(MovesModel(problem).root())))
    bound, worst = min(math.ceil(root.bound - 1e-6), optimum), problem.costs[problem.moving].sum()
    return int(problem.moving.sum()), (optimum - bound) / (worst - optimum or 1)


def cluster(hosts: int, per_host: int, fullness: float, seed: int = 0) -> coop.ProcessMoves:
    """Virtual machines of very different sizes, dealt out twice so that the hosts fill evenly."""
    rng, count = np.random.default_rng(seed), hosts * per_host
    cores = rng.choice([1, 2, 4, 8, 16], count, p=[0.3, 0.3, 0.2, 0.15, 0.05])
    sizes = np.column_stack([cores, cores * rng.choice([2, 4, 8], count)])
    shares = sizes / sizes.sum(axis=0)
    placements, peaks = [], np.ceil(sizes.sum(axis=0) / hosts / fullness)
    for _ in range(2):
        loads, places = np.zeros((hosts, 2)), np.zeros(count, np.int64)
        for process in np.argsort(-shares.sum(axis=1) * rng.uniform(0.7, 1, count)):
            after = ((loads + sizes[process]) / peaks).max(axis=1)
            roomy = np.flatnonzero(after <= max(1, after.min()))
            places[process] = min(rng.choice(roomy, 2), key=after.__getitem__)
            loads[places[process]] += sizes[process]
        placements.append((places, loads))
    (initial, before), (final, after) = placements
    return coop.ProcessMoves(np.maximum(peaks, np.maximum(before, after)), sizes, initial, final)


def clusters(time_limit: float) -> Iterator[str]:
    yield heading("Hosts", "Moves", "Full", "First runbook, s", "Seconds", "Cost", "Bound", "Waves")
    for hosts, per_host, fullness in (
        (1000, 20, 0.9),
        (1000, 20, 0.98),
        (4000, 5, 0.9),
        (1000, 4, 0.9),
    ):
        problem = cluster(hosts, per_host, fullness)
        result = coop.solve(problem, time_limit=time_limit, workers=1)
        statement = statement_of(problem)
        if not statement.check(statement.claim_in(result.to_dict())).agrees:
            raise SystemExit("A runbook fails its check")
        first = next(when for when, cost, _ in result.history if cost is not None)
        full = (problem.sizes.sum(axis=0) / problem.capacities.sum(axis=0)).max()
        figures = (
            f"{first:.2f}",
            f"{result.seconds:.2f}",
            f"{result.objective:g}",
            f"{result.bound:g}",
        )
        yield row(
            f"{hosts:,}", f"{problem.moving.sum():,}", f"{full:.0%}", *figures, len(result.waves)
        )

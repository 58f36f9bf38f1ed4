"""This clone beside another of coop, such as the last release, taking turns."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.measure import geometric_mean, heading, row

_HERE = Path(__file__).parents[1]
_SEEDS = 5
# Each clone runs this on its own benchmarks package.
_QUICK = f"""
import json, coop
from benchmarks import cases, measure
measure.warm_up()
for case in cases.QUICK:
    results = [coop.solve(case.load(), workers=1, seed=seed) for seed in range({_SEEDS})]
    print(json.dumps([case.kind, case.name, sum(result.seconds for result in results)]))
"""
_STORED = """
import json, sys, coop
from benchmarks import measure
measure.warm_up()
folder, time_limit, *names = sys.argv[1:]
for name in names:
    result = coop.solve(coop.read(f"{folder}/{name}"), workers=1, time_limit=float(time_limit))
    print(json.dumps([name, result.seconds, result.status == "optimal"]))
"""
_SLOW_SECONDS = 0.1
_PYTHON_EXAMPLE = (
    "import coop; "
    "coop.solve(coop.FacilityLocation([4, 3, 5], [[1, 5, 9], [8, 1, 3], [9, 6, 1], [2, 4, 7]]))"
)
_TABLES = "--customers", "examples/towns.csv", "--sites", "examples/depots.csv"


def quick_set(other: Path, rounds: int) -> Iterator[str]:
    """Each instance counts with its best round."""
    seconds: defaultdict[tuple[str, str, Path], list[float]] = defaultdict(list)
    for clone in [_HERE, other] * rounds:
        for line in _python(clone, "-c", _QUICK).splitlines():
            kind, name, spent = json.loads(line)
            seconds[kind, name, clone].append(spent)
    ratios = defaultdict(list)
    for kind, name in dict.fromkeys(key[:2] for key in seconds):
        ratios[kind].append(min(seconds[kind, name, _HERE]) / min(seconds[kind, name, other]))
    yield heading("Problem", "Instances", "Time, relative to the other clone")
    for kind, own in ratios.items():
        yield row(kind, len(own), f"{geometric_mean(own):.2f}")


def stored_set(other: Path, folder: Path, names: list[str], time_limit: float) -> Iterator[str]:
    """Both clones run at once, on a core each. A time-out counts as it stands."""
    arguments = "-c", _STORED, str(folder.resolve()), str(time_limit), *names
    with ThreadPoolExecutor() as pool:
        outputs = pool.map(lambda clone: _python(clone, *arguments).splitlines(), (_HERE, other))
        ours, theirs = ({name: run for name, *run in map(json.loads, lines)} for lines in outputs)
    yield heading("Instance", "Seconds", "In the other clone", "Speed-up")
    ratios = []
    for name, run in theirs.items():
        if run[0] > _SLOW_SECONDS:
            ratios.append(run[0] / ours[name][0])
            cells = (f"{'> ' * (not proved)}{spent:.3g}" for spent, proved in (ours[name], run))
            yield row(name, *cells, f"{ratios[-1]:.2f}")
    yield f"\nThe geometric mean of these {len(ratios)} is {geometric_mean(ratios or [1]):.2f}."


def start_up(other: Path, rounds: int) -> Iterator[str]:
    """Whole processes: once with no kernel compiled, and the median with all."""
    yield heading("README's example", "Kernels", "Seconds", "In the other clone")
    with tempfile.TemporaryDirectory() as folder:
        outputs = "--output", f"{folder}/plan.xlsx", "--report", f"{folder}/plan.html"
        examples = {
            "Planners'": ("-m", "coop", "solve", *_TABLES, *outputs),
            "Python": ("-c", _PYTHON_EXAMPLE),
        }
        for name, arguments in examples.items():
            cold = [
                _timed(clone, arguments, tempfile.mkdtemp(dir=folder)) for clone in (_HERE, other)
            ]
            yield row(name, "none", *(f"{each:.1f}" for each in cold))
            warm = [[_timed(clone, arguments) for clone in (_HERE, other)] for _ in range(rounds)]
            medians = map(statistics.median, zip(*warm, strict=True))
            yield row(name, "compiled", *(f"{each:.2f}" for each in medians))


def _timed(clone: Path, arguments: tuple[str, ...], cache: str | None = None) -> float:
    began = time.perf_counter()
    _python(clone, *arguments, cache=cache)
    return time.perf_counter() - began


def _python(clone: Path, *arguments: str, cache: str | None = None) -> str:
    """Python imports from the folder that it starts in."""
    environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    command = [sys.executable, *arguments]
    return subprocess.check_output(
        command, cwd=clone, env=environment, text=True, stderr=subprocess.DEVNULL
    )

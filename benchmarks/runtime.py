"""What the runtime adds and costs: more workers, the coordinator, the log."""

import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

from benchmarks.cases import Case
from benchmarks.measure import heading, in_processes, row, solve_with_coop, warm_up
from coop.runtime.log.writer import LogWriter

_SETUPS = [("auto", 1), ("auto", 2), ("async", 2), ("process", 1), ("process", 2)]


def runtime(case: Case, repeats: int) -> Iterator[str]:
    """Medians. The set-ups take turns, so that a drift in the machine's speed hits them alike."""
    tasks = [partial(solve_with_coop, case, transport=t, workers=w) for t, w in _SETUPS]
    runs = list(in_processes(tasks * repeats))
    seconds = [
        statistics.median(run.seconds for run in runs[k :: len(tasks)]) for k in range(len(tasks))
    ]
    yield heading("Transport", "Workers", "Seconds", "Speed-up")
    for (transport, workers), own in zip(_SETUPS, seconds, strict=True):
        yield row(transport, workers, f"{own:.2f}", f"{seconds[0] / own:.2f}")

    in_steps = statistics.median(
        sum(account["busy_seconds"] for account in run.stats["agents"].values()) / run.seconds
        for run in runs[:: len(tasks)]
    )
    [(share, size, length)] = in_processes([partial(_log_cost, case)])
    yield f"\nWith one worker, {1 - in_steps:.1%} of the time is spent outside the agents' steps."
    yield f"The log takes {share:.2%} of the time, and {size / 1024:.0f} KiB for {length:.1f} s."


def _log_cost(case: Case) -> tuple[float, int, float]:
    """Timed inside the writer: the difference between two whole runs would drown in noise."""
    spent = 0.0

    def timed(method: Callable[..., None]) -> Callable[..., None]:
        def wrapper(*arguments: Any) -> None:
            nonlocal spent
            began = time.perf_counter()
            method(*arguments)
            spent += time.perf_counter() - began

        return wrapper

    warm_up()
    entries = ("message", "improvement", "__call__", "finish")
    wrappers: dict[str, Any] = {name: timed(getattr(LogWriter, name)) for name in entries}
    with tempfile.TemporaryDirectory() as folder, mock.patch.multiple(LogWriter, **wrappers):
        run = solve_with_coop(case, log=Path(folder, "log"))
        return spent / run.seconds, Path(folder, "log").stat().st_size, run.seconds

"""The daemon's latency and memory, and what a Dask cluster gains and costs."""

import contextlib
import multiprocessing
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection
from pathlib import Path

import psutil

import coop
from benchmarks.cases import Case
from benchmarks.measure import heading, row, warm_up
from coop.families.location.generate import koerkel_ghosh
from coop.families.location.reading.formats.uflp_text import write_simple

_SINGLE_JOBS, _BATCHES = 20, 5


def daemon(jobs: int) -> Iterator[str]:
    text = write_simple(koerkel_ghosh(16, 50, 0, variant="b"), "small")
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        command = [sys.executable, "-m", "coop", "daemon", folder]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            try:
                _solve_all(root, ["first"], text)
                waits = [_solve_all(root, [f"single{k}"], text) for k in range(_SINGLE_JOBS)]
                median, longest = statistics.median(waits), max(waits)
                yield f"From drop to result: {median:.2f} s (median), {longest:.2f} s at most.\n"
                yield heading("Jobs done", "Seconds", "Daemon MB", "Its fork server MB")
                size = jobs // _BATCHES
                for batch in range(_BATCHES):
                    seconds = _solve_all(root, [f"{batch}-{k}" for k in range(size)], text)
                    yield row(f"{(batch + 1) * size:,}", f"{seconds:.1f}", *_sizes(process.pid))
            finally:
                process.terminate()


def _solve_all(root: Path, names: list[str], text: str) -> float:
    (root / "inbox").mkdir(exist_ok=True)
    began = time.perf_counter()
    for name in names:
        (root / "inbox" / name).write_text(text)
    for name in names:
        while not (root / "done" / name).exists():
            time.sleep(0.005)
    return time.perf_counter() - began


def _sizes(pid: int) -> list[str]:
    own = psutil.Process(pid)
    server = next(child for child in own.children() if "forkserver" in " ".join(child.cmdline()))
    return [f"{process.memory_info().rss / 2**20:.1f}" for process in (own, server)]


def cluster(case: Case, repeats: int) -> Iterator[str]:
    """On clusters that are up already. Their scheduler has a process of its own."""
    from distributed import Client

    warm_up()
    problem = case.load()
    yield heading("Workers", "Seconds", "Speed-up", "Leases", "Coordinator ms per lease")
    alone = None
    for workers in (1, 2):
        with _running_cluster(workers) as address, Client(address) as client:
            client.wait_for_workers(workers)
            coop.solve(problem, scheduler=client, time_limit=3)
            runs = [_timed(problem, client) for _ in range(repeats)]
        seconds, leases, cost = (statistics.median(values) for values in zip(*runs, strict=True))
        alone = alone or seconds
        yield row(workers, f"{seconds:.2f}", f"{alone / seconds:.2f}", leases, f"{1000 * cost:.1f}")


def _timed(problem: object, client: object) -> tuple[float, int, float]:
    """The coordinator's cost is its whole process's, less the primal agent's steps."""
    began = time.process_time()
    result = coop.solve(problem, scheduler=client)
    spent = time.process_time() - began - result.stats["agents"]["tabu"]["busy_seconds"]
    leases = result.stats["messages"]["lease"]
    return result.seconds, leases, spent / leases


@contextlib.contextmanager
def _running_cluster(workers: int) -> Iterator[str]:
    ours, theirs = (context := multiprocessing.get_context("spawn")).Pipe()
    process = context.Process(target=_host_cluster, args=(workers, theirs))
    process.start()
    try:
        yield ours.recv()
    finally:
        ours.send(None)
        process.join()


def _host_cluster(workers: int, pipe: Connection) -> None:
    from coop.runtime.transports.connection import local_cluster

    with local_cluster(workers) as hosted:
        pipe.send(hosted.scheduler_address)
        pipe.recv()

"""Compiling ahead of time, and answering a small problem without waiting for that."""

import multiprocessing
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ProcessPoolExecutor
from typing import Any

from coop.api.families import families, problem_names, solver_named, solver_of
from coop.api.job import Job
from coop.api.result import Progress, Result
from coop.protocol.contracts.family import Solver
from coop.protocol.errors import InputError
from coop.runtime.cpus import usable_cpus
from coop.runtime.transports.spawning import exit_with_parent, main_module_hidden

# What is staked on a search without kernels.
_TRIAL_SECONDS = 3.0
# Any other option asks for something that only the real agents can do, or repeat.
_PLAIN_OPTIONS = ("time_limit", "gap", "start", "progress")


class _NotCompiledError(Exception):
    pass


def is_compiled(solver: Solver) -> bool:
    """If so, its kernels are now loaded."""

    def give_up() -> None:
        raise _NotCompiledError

    try:
        solver.load_kernels(give_up)
    except _NotCompiledError:
        return False
    return True


def compile_all() -> Iterator[str]:
    """Compile each set of kernels that needs it, side by side. Yields each family when ready."""
    context, solvers = multiprocessing.get_context("spawn"), {}
    with ProcessPoolExecutor(usable_cpus(), context, initializer=exit_with_parent) as pool:
        tasks: dict[object, Future[None]] = {}
        with main_module_hidden():
            for name in problem_names():
                solvers[name] = solver = solver_named(name)
                if solver.load_kernels not in tasks:
                    tasks[solver.load_kernels] = pool.submit(_compile, name)
        for family in families():
            for solver in (solvers[name] for name in family.problems):
                tasks[solver.load_kernels].result()
                if not is_compiled(solver):
                    raise InputError(
                        "the kernels cannot be kept: set NUMBA_CACHE_DIR to a writable folder"
                    )
            yield family.subject


def first_answer(problem: object, options: Mapping[str, Any]) -> Result | None:
    """The result of a search without kernels, if they are yet to be compiled and it got there."""
    given = {name: value for name, value in options.items() if value is not None}
    if given.get("agents") in ((), []):
        del given["agents"]
    if given.keys() - {*_PLAIN_OPTIONS}:
        return None
    solver = solver_of(problem)
    if (plain := solver.uncompiled(problem)) is None or is_compiled(solver):
        return None
    heard: list[Progress] = []  # The listener must not see a search begin twice.
    listener = given.pop("progress", lambda progress: None)
    job = Job(problem, plain, progress=heard.append, transport="inline", **given)
    result = job.run(threading.Event(), within=_TRIAL_SECONDS)
    if result.stop_reason == "time_limit":
        return None
    for progress in heard:
        listener(progress)
    return result


def _compile(problem: str) -> None:
    solver_named(problem).load_kernels()

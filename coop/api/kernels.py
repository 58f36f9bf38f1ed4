"""Compiling the kernels ahead of time."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor

from coop.api.families import families, problem_names, solver_named
from coop.protocol.contracts.family import is_compiled
from coop.protocol.errors import InputError
from coop.runtime.cpus import usable_cpus
from coop.runtime.transports.spawning import exit_with_parent, main_module_hidden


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


def _compile(problem: str) -> None:
    solver_named(problem).load_kernels()

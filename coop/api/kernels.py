"""Compiling the kernels ahead of time."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

from coop.api.families import families, solver_named
from coop.protocol.contracts.family import is_compiled
from coop.protocol.errors import InputError
from coop.runtime.cpus import usable_cpus
from coop.runtime.transports.spawning import exit_with_parent, main_module_hidden


def compile_all() -> Iterator[str]:
    """Compile each set of kernels that needs it, side by side. Yields each family when ready."""
    solvers = {
        family.subject: [*map(solver_named, family.problems), *family.further_solvers()]
        for family in families()
    }
    loaders = dict.fromkeys(solver.load_kernels for own in solvers.values() for solver in own)
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(usable_cpus(), context, initializer=exit_with_parent) as pool:
        with main_module_hidden():
            tasks = {load: pool.submit(load) for load in loaders}
        for subject, own in solvers.items():
            for solver in own:
                tasks[solver.load_kernels].result()
                if not is_compiled(solver):
                    raise InputError(
                        "the kernels cannot be kept: set NUMBA_CACHE_DIR to a writable folder"
                    )
            yield subject

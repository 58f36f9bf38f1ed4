"""Solving before the kernels are compiled, while another process compiles them."""

import contextlib
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

from coop.api.families import solver_of
from coop.api.job import Job
from coop.api.result import Progress, Result
from coop.protocol.contracts.family import Solver, is_compiled
from coop.search.child import child_process

# Most small problems are proved within this, and need no compiler to be started.
_SECONDS_ALONE = 1.0
# A solve that has spent this long without kernels, or all its time, says how to avoid that.
_SECONDS_WORTH_ADVICE = 5.0
_ADVICE = "this was solved before the kernels were compiled: run `coop compile` once, for speed"
# Any other option asks for something that only the real agents can do, or repeat.
_PLAIN_OPTIONS = ("time_limit", "gap", "start", "progress")
_DEFAULTS: dict[str, tuple[object, ...]] = {"agents": ((), []), "engine": ("auto",)}


def prepared(problem: object, options: Mapping[str, Any]) -> "Job | HeadStart":
    """A solve that is ready to run, without a wait for the compiler where that can be spared."""
    given = {
        name: value
        for name, value in options.items()
        if value is not None and not (name in _DEFAULTS and value in _DEFAULTS[name])
    }
    if given.keys() <= {*_PLAIN_OPTIONS}:
        solver = solver_of(problem)
        if (plain := solver.uncompiled(problem)) and not is_compiled(solver):
            return HeadStart(problem, solver, plain, given)
    return Job(problem, **options)


class HeadStart:
    """A search without kernels. If they are ready first, the real agents go on from where it is."""

    def __init__(
        self, problem: object, solver: Solver, plain: Solver, options: Mapping[str, Any]
    ) -> None:
        self._problem, self._solver, self._options = problem, solver, options
        self._job = Job(problem, plain, transport="inline", **options)

    def run(self, interrupt: threading.Event) -> Result:
        listener = self._options.get("progress", lambda progress: None)
        with contextlib.ExitStack() as cleanup:

            def start_compiler() -> subprocess.Popen[bytes]:
                listener(Progress(phase="compiling"))
                load = self._solver.load_kernels
                child = cleanup.enter_context(
                    child_process(compile_, load.__module__, load.__name__)
                )
                for pipe in filter(None, (child.stdin, child.stdout)):
                    cleanup.callback(pipe.close)
                return child

            first = self._job.run(_UntilCompiled(interrupt, start_compiler))
        if first.stop_reason == "interrupted" and not interrupt.is_set():
            options: dict[str, Any] = {**self._options, "start": None}
            return Job(self._problem, **options).run(interrupt, after=first)
        if first.seconds > _SECONDS_WORTH_ADVICE or first.stop_reason == "time_limit":
            first.warnings.append(_ADVICE)
        return first


class _UntilCompiled(threading.Event):
    """Set by an interrupt, or by the end of the compiler, which it starts when that is due."""

    def __init__(
        self, interrupt: threading.Event, start: Callable[[], subprocess.Popen[bytes]]
    ) -> None:
        super().__init__()
        self._interrupt, self._start = interrupt, start
        self._due = time.perf_counter() + _SECONDS_ALONE
        self._compiler: subprocess.Popen[bytes] | None = None

    def is_set(self) -> bool:
        if self._compiler is None and time.perf_counter() >= self._due:
            self._compiler = self._start()
        compiled = self._compiler is not None and self._compiler.poll() is not None
        return compiled or self._interrupt.is_set()


def compile_(module: str, function: str) -> None:
    """Fill the cache by calling a solver's `load_kernels`, unless the parent dies first."""

    def watch_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    threading.Thread(target=watch_parent, daemon=True).start()
    getattr(import_module(module), function)()

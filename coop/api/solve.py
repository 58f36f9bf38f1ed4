"""`solve` and `solve_async`."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypedDict, Unpack

from coop.api.config import Config, ConfigSource, load_config
from coop.api.families import family_of
from coop.api.reporting import ProgressReporter, infeasible_result, result_of
from coop.api.result import Progress, Result
from coop.protocol.family import Family
from coop.runtime.coordinator import Coordinator
from coop.runtime.hosting import AgentSpec
from coop.runtime.launch import launch, open_transport, worker_count
from coop.runtime.mail import PostOffice
from coop.runtime.run import Run
from coop.runtime.scheduler import Scheduler


class Options(TypedDict, total=False):
    time_limit: float | None
    gap: float | None
    workers: int | None
    transport: str | None
    seed: int | None
    config: ConfigSource
    start: Any
    progress: Callable[[Progress], None] | None


def solve(problem: object, **options: Unpack[Options]) -> Result:
    """Solve a problem to proven optimality, or until a limit or Ctrl-C stops the search.

    time_limit  seconds, not counting compilation
    gap         stop once (objective - bound) / |objective| is at most this
    workers     the number of dual agents
    transport   "auto", "inline" or "async"
    seed        of every random choice
    config      a TOML file, or a mapping of the same shape; the options above override it
    start       a solution to start from: open sites, or an earlier Result
    progress    called with a Progress at each improvement, and ten times a second
    """
    return _solve(problem, threading.Event(), **options)


async def solve_async(problem: object, **options: Unpack[Options]) -> Result:
    """`solve` without blocking the event loop. Cancelling it stops the search."""
    import anyio.to_thread

    interrupt = threading.Event()
    try:
        work = partial(_solve, problem, interrupt, **options)
        return await anyio.to_thread.run_sync(work, abandon_on_cancel=True)
    finally:
        interrupt.set()


def _solve(
    problem: object,
    interrupt: threading.Event,
    *,
    time_limit: float | None = None,
    gap: float | None = None,
    workers: int | None = None,
    transport: str | None = None,
    seed: int | None = None,
    config: ConfigSource = None,
    start: Any = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    family = family_of(problem)
    settings = load_config(
        config,
        family,
        time_limit=time_limit,
        gap=gap,
        workers=workers,
        transport=transport,
        seed=seed,
    )
    if conflict := family.evident_conflict(problem):
        return infeasible_result(conflict)
    if start is not None:
        start = family.read_start(problem, start.open if isinstance(start, Result) else start)
    reporter = ProgressReporter(progress)
    family.load_kernels(reporter.compiling)

    began = time.perf_counter()

    def clock() -> float:
        return time.perf_counter() - began

    with _catching_ctrl_c(interrupt), contextlib.ExitStack() as cleanup:
        post = PostOffice(clock)
        coordinator = Coordinator(family.model(problem), post, settings.tree, settings.messages)
        if start is not None:
            coordinator.offer("start", start)
        carrier = cleanup.enter_context(contextlib.closing(open_transport(settings.run, problem)))
        run = Run(coordinator, post, Scheduler(settings.scheduler), carrier, clock)
        observers = [*launch(run, *_agents(family, settings)), reporter]
        stop_reason = run.until_stopped(settings.run, interrupt, observers)
        return result_of(run, stop_reason, family, problem, post.counts)


def _agents(family: Family[Any], settings: Config) -> tuple[list[AgentSpec], list[AgentSpec]]:
    seed = settings.run.seed
    primal = AgentSpec(family.primal_name, family.primal, vars(settings.primal), (seed, 0))
    duals = [
        AgentSpec(f"dual-{k}", family.dual, vars(settings.dual), (seed, k), dual=True, prover=True)
        for k in range(1, worker_count(settings.run) + 1)
    ]
    return [primal] * settings.run.primal_agent, duals


@contextlib.contextmanager
def _catching_ctrl_c(interrupt: threading.Event) -> Iterator[None]:
    """The first Ctrl-C asks for a stop between steps; a second raises KeyboardInterrupt."""
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield
        return

    def on_ctrl_c(*_: object) -> None:
        if interrupt.is_set():
            raise KeyboardInterrupt
        interrupt.set()

    signal.signal(signal.SIGINT, on_ctrl_c)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)

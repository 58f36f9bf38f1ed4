"""`solve` and `solve_async`."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypedDict, Unpack

from coop.api.config import ConfigSource
from coop.api.head_start import prepared
from coop.api.plugins import AgentSource
from coop.api.result import Progress, Result
from coop.inputs.files import PathLike


class Options(TypedDict, total=False):
    time_limit: float | None
    gap: float | None
    engine: str | None
    workers: int | None
    transport: str | None
    scheduler: object
    seed: int | None
    tabu: bool | None
    config: ConfigSource
    start: Any
    agents: Iterable[AgentSource]
    log: PathLike | None
    checkpoint: PathLike | None
    resume: PathLike | None
    certificate: PathLike | None
    progress: Callable[[Progress], None] | None


def solve(problem: object, **options: Unpack[Options]) -> Result:
    """Solve a problem to proven optimality, or until a limit or Ctrl-C stops the search.

    time_limit  seconds
    gap         stop once (objective - bound) / |objective| is at most this
    engine      "auto", or "highs" for a second opinion on a location question
    workers     the number of dual agents
    transport   "auto", "inline", "async", "process" or "dask"
    scheduler   a Dask scheduler's address, or a Client; it implies "dask"
    seed        of every random choice
    tabu        False leaves out the built-in primal agent
    config      a TOML file, or a mapping of the same shape; the options above override it
    start       a solution to start from: open sites, or an earlier Result
    agents      plug-ins: classes, "file.py:Class", "module:Class" or registered names
    log         a file to record the messages in
    checkpoint  a file to save the search in, at intervals and when it stops
    resume      a checkpoint to go on from
    certificate a file to write the proof to, for `verify`
    progress    called with a Progress at each improvement, and ten times a second
    """
    return solve_until_signalled(problem, [signal.SIGINT], options)


async def solve_async(problem: object, **options: Unpack[Options]) -> Result:
    """`solve` without blocking the event loop. Cancelling it stops the search."""
    import anyio.to_thread

    def prepare_and_run() -> Result:
        return prepared(problem, options).run(interrupt)

    interrupt = threading.Event()
    try:
        return await anyio.to_thread.run_sync(prepare_and_run, abandon_on_cancel=True)
    finally:
        interrupt.set()


def solve_until_signalled(problem: object, signals: Iterable[int], options: Options) -> Result:
    job = prepared(problem, options)
    with catching(signals) as interrupt:
        return job.run(interrupt)


@contextlib.contextmanager
def catching(signals: Iterable[int]) -> Iterator[threading.Event]:
    """Catch these signals inside the block, and give an event that any of them sets."""
    interrupt = threading.Event()
    with contextlib.ExitStack() as handlers:
        for number in signals:
            handlers.enter_context(_catching(number, interrupt))
        yield interrupt


@contextlib.contextmanager
def _catching(number: int, interrupt: threading.Event) -> Iterator[None]:
    """Turn a signal into a request to stop between steps.

    A second Ctrl-C raises KeyboardInterrupt.
    """
    previous = signal.getsignal(number)
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or previous in (signal.SIG_IGN, None):
        yield
        return

    def handle(*_: object) -> None:
        if interrupt.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        interrupt.set()

    signal.signal(number, handle)
    try:
        yield
    finally:
        signal.signal(number, previous)

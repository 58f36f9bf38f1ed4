"""Lets long preparations, such as reading and presolve, notice a time limit or an interrupt."""

import contextlib
import time
from collections.abc import Callable, Generator, Iterator
from contextvars import ContextVar
from typing import TypeVar

Outcome = TypeVar("Outcome")
# Long work that yields every few milliseconds, so that whoever runs it can attend to limits.
Resumable = Generator[None, None, Outcome]

_expired: ContextVar[Callable[[], bool]] = ContextVar("expired", default=lambda: False)


class OutOfTimeError(Exception):
    """The deadline has passed. Whoever set it catches this; users never see it."""


@contextlib.contextmanager
def deadline(expired: Callable[[], bool]) -> Iterator[None]:
    """Make `expired` the test that `check_deadline` applies inside the block."""
    token = _expired.set(expired)
    try:
        yield
    finally:
        _expired.reset(token)


def for_at_most(seconds: float) -> contextlib.AbstractContextManager[None]:
    """Bring the deadline forward inside the block, if it is farther off than this."""
    expired, end = _expired.get(), time.perf_counter() + seconds
    return deadline(lambda: expired() or time.perf_counter() >= end)


def is_out_of_time() -> bool:
    return _expired.get()()


def check_deadline() -> None:
    """Raise OutOfTimeError if time is up. Call it between pieces of work, after the first."""
    if is_out_of_time():
        raise OutOfTimeError


def finish(work: Resumable[Outcome]) -> Outcome:
    """Run a Resumable to its end and return its outcome, checking the deadline at each yield."""
    while True:
        try:
            next(work)
        except StopIteration as done:
            return done.value  # type: ignore[no-any-return]
        check_deadline()

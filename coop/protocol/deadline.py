"""Lets long preparations, such as reading and presolve, notice a time limit or an interrupt."""

import contextlib
from collections.abc import Callable, Generator, Iterator
from contextvars import ContextVar
from typing import TypeVar

Outcome = TypeVar("Outcome")
# A long job that yields every few milliseconds, so that whoever runs it can attend to limits.
Resumable = Generator[None, None, Outcome]

_expired: ContextVar[Callable[[], bool]] = ContextVar("expired", default=lambda: False)


class OutOfTimeError(Exception):
    """Caught by whoever set the deadline; users never see it."""


@contextlib.contextmanager
def deadline(expired: Callable[[], bool]) -> Iterator[None]:
    token = _expired.set(expired)
    try:
        yield
    finally:
        _expired.reset(token)


def is_out_of_time() -> bool:
    return _expired.get()()


def check_deadline() -> None:
    """Call between pieces of a long job, after the first."""
    if is_out_of_time():
        raise OutOfTimeError


def finish(job: Resumable[Outcome]) -> Outcome:
    while True:
        try:
            next(job)
        except StopIteration as done:
            return done.value  # type: ignore[no-any-return]
        check_deadline()

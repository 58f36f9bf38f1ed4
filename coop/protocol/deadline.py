"""Lets long preparations, such as reading and presolve, notice a time limit or an interrupt."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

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


def check_deadline() -> None:
    """Call between pieces of a long job, after the first."""
    if _expired.get()():
        raise OutOfTimeError

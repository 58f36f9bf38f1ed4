"""Ctrl-C outside the search. A library that it stops in mid-import may blame its installation."""

import contextlib
import os
import signal
import sys
from collections.abc import Callable, Iterator


def exiting_at_once(exit_code: int) -> contextlib.AbstractContextManager[None]:
    """Make Ctrl-C end the process on the spot, for a block that leaves nothing to tidy up."""
    return _on_ctrl_c(lambda: os._exit(exit_code))


@contextlib.contextmanager
def exiting_quietly(exit_code: int) -> Iterator[None]:
    """Exit without a traceback after Ctrl-C, whatever error it becomes on its way up."""
    pressed = False

    def interrupt() -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    try:
        with _on_ctrl_c(interrupt):
            yield
    except Exception:
        if pressed:
            sys.exit(exit_code)
        raise


@contextlib.contextmanager
def _on_ctrl_c(action: Callable[[], None]) -> Iterator[None]:
    with contextlib.ExitStack() as restore:
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            with contextlib.suppress(ValueError):  # Only the main thread hears signals.
                previous = signal.signal(signal.SIGINT, lambda *_: action())
                restore.callback(signal.signal, signal.SIGINT, previous)
        yield

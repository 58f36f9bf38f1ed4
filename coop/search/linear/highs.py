"""Runs HiGHS on a thread of its own, since one call of it can outlast a limit or a Ctrl-C."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any


@contextlib.contextmanager
def running(highs: Any, then: Callable[[], None] = lambda: None) -> Iterator[threading.Thread]:
    """Start a `highspy.Highs` on one CPU. Leaving the block stops it, and waits for that.

    `then` is called on its thread when it has ended.
    """
    stop = threading.Event()

    def ask_to_stop(event: Any) -> None:
        event.interrupt(stop.is_set())

    def run() -> None:
        highs.run()
        highs.resetGlobalScheduler(False)
        then()

    for callback in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt):
        callback.subscribe(ask_to_stop)
    highs.setOptionValue("threads", 1)
    (thread := threading.Thread(target=run, name="HiGHS")).start()
    try:
        yield thread
    finally:
        stop.set()
        thread.join()

"""Starting child processes that neither rerun the user's script nor outlive their parent."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import types
from collections.abc import Iterator


@contextlib.contextmanager
def main_module_hidden() -> Iterator[None]:
    """Hides the user's script, which spawning would run again unless it has a `__main__` guard."""
    main, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextlib.contextmanager
def ctrl_c_deferred() -> Iterator[None]:
    """Blocks Ctrl-C. A child inherits that, and so survives one that comes while it starts."""
    if sys.platform == "win32":
        yield
        return
    # Starting Python's resource tracker would lift the block. A lock starts it now.
    with contextlib.suppress(OSError, ImportError):
        multiprocessing.get_context("spawn").Lock()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def exit_with_parent() -> None:
    """Has this process end with its parent, even if that is killed outright."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()

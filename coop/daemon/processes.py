"""The jobs' processes, forked from one that has the kernels loaded."""

import atexit
import multiprocessing
import os
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Listener
from pathlib import Path
from typing import Any, NoReturn

from coop.runtime.transports.spawning import main_module_hidden


class ForkServerLostError(Exception):
    """The fork server's socket has gone: a cleaner may remove its temporary folder."""


class Child:
    def __init__(self, target: Callable[..., None], *arguments: Any) -> None:
        context = multiprocessing.get_context("forkserver")
        self.process = context.Process(target=target, args=arguments)
        try:
            with main_module_hidden():
                self.process.start()
        except FileNotFoundError as error:
            raise ForkServerLostError from error
        self._began = time.monotonic()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def exit_code(self) -> int | None:
        """The exit code, or None while the child runs. Once it has one, the child is gone."""
        if (code := self.process.exitcode) is not None:
            self.process.close()
        return code


def warm_up() -> None:
    """Starts the fork server, and returns once it has loaded the kernels."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # It must import what we do, and nothing from the folder that it happens to start in.
    os.environ["PYTHONSAFEPATH"] = "1"
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
    multiprocessing.set_forkserver_preload(["coop.daemon.warm"])
    Child(os.getpid).process.join()  # type: ignore[arg-type]
    with Listener() as beside_it:  # At exit, Python prints a traceback if their folder has gone.
        atexit.register(os.makedirs, Path(str(beside_it.address)).parent, exist_ok=True)


def start_afresh() -> NoReturn:
    """Run the same command in this process. Python has no other way to replace its fork server."""
    sys.stderr.flush()
    os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])
